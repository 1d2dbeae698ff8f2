import { LockMode } from '@mikro-orm/core';
import { ApiProperty } from '@nestjs/swagger';
import { Action, type ActionContext, allOf, FieldError, RefineHooks, where, withReason } from 'nestjs-refine';
import { bookkeeper } from '../accounts/access.js';
import { Organisation } from '../accounts/organisation.entity.js';
import { Invoice } from './invoice.entity.js';

class Payment {
  @ApiProperty({ format: 'date' })
  paidOn!: string;
}

/** The day on the organisation's own calendar. Swedish writes it as 2027-12-31. */
function todayIn({ timeZone }: Organisation): string {
  return new Date().toLocaleDateString('sv', { timeZone: timeZone ?? undefined });
}

/** `status` is read-only in the API, so these are the only ways from draft to sent to paid. */
@RefineHooks(Invoice)
export class InvoiceWorkflow {
  // Under the resource's `write` rule, so only a draft can be sent.
  @Action({ description: 'Gives the invoice its number. It cannot be changed afterwards.' })
  async send({ record, em }: ActionContext<Invoice>): Promise<void> {
    // The lock makes an organisation's senders take turns, and a rollback gives the number back.
    const organisation = await em.findOneOrFail(Organisation, record.organisation.id, {
      lockMode: LockMode.PESSIMISTIC_WRITE,
      refresh: true,
    });
    organisation.invoicesSent += 1;
    record.number = `INV-${String(organisation.invoicesSent).padStart(5, '0')}`;
    record.issuedOn = todayIn(organisation);
    record.status = 'sent';
  }

  @Action({
    label: 'Record payment',
    input: Payment,
    access: allOf(bookkeeper, withReason(where({ status: 'sent' }), 'Only a sent invoice can be paid, and only once')),
  })
  async pay({ record, input, em }: ActionContext<Invoice, Payment>): Promise<void> {
    const organisation = await em.findOneOrFail(Organisation, record.organisation.id);
    if (input.paidOn > todayIn(organisation)) throw new FieldError('paidOn', 'must not be in the future');
    if (input.paidOn < record.issuedOn!) throw new FieldError('paidOn', 'is before the invoice was issued');
    record.paidOn = input.paidOn;
    record.status = 'paid';
  }
}
