import { Collection, type FormulaCallback, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, Enum, Formula, ManyToOne, OneToMany, Property, Unique } from '@mikro-orm/decorators/legacy';
import {
  allOf,
  Filterable,
  RefineField,
  RefineResource,
  Relation,
  Searchable,
  signedIn,
  Sortable,
  where,
  withReason,
} from 'nestjs-refine';
import { admin, bookkeeper } from '../accounts/access.js';
import { OrganisationRow } from '../accounts/organisation-row.js';
import { User } from '../accounts/user.entity.js';
import { Customer } from '../customers/customer.entity.js';
import { FROZEN, MONEY } from './constants.js';
import { InvoiceLine } from './invoice-line.entity.js';

const STATUSES = ['draft', 'sent', 'paid'] as const;

/** The database adds up the lines, so a total is exact and cannot be out of date. */
function sumOfLines(amount: string): FormulaCallback<Invoice> {
  return (invoice) => `(select coalesce(sum(${amount}), 0.00) from invoice_line where invoice_id = ${invoice.id})`;
}

@Entity()
@Unique({ properties: ['organisation', 'number'] })
@RefineResource({
  icon: 'file-text',
  labelField: 'number',
  defaultSort: '-id',
  columns: ['number', 'customer', 'status', 'issuedOn', 'dueOn', 'total'],
  form: { columns: 2 },
  access: { read: signedIn, write: allOf(bookkeeper, withReason(where({ status: 'draft' }), FROZEN)), audit: admin },
})
export class Invoice extends OrganisationRow {
  /** A draft has none, so deleting one leaves no gap. */
  @Property({ type: 'string', nullable: true })
  @RefineField({ readOnly: true })
  @Searchable()
  @Sortable()
  number?: string | null;

  @ManyToOne(() => Customer, { ref: true, index: true })
  @Relation()
  @Filterable()
  @Searchable()
  @Sortable()
  customer!: Ref<Customer>;

  @Enum({ items: () => STATUSES, default: 'draft' })
  @RefineField({ readOnly: true })
  @Filterable()
  status!: Opt<(typeof STATUSES)[number]>;

  @Property({ type: 'date', nullable: true })
  @RefineField({ readOnly: true })
  @Filterable()
  @Sortable()
  issuedOn?: string | null;

  @Property({ type: 'date' })
  @Filterable()
  @Sortable()
  dueOn!: string;

  @Property({ type: 'date', nullable: true })
  @RefineField({ readOnly: true })
  paidOn?: string | null;

  @OneToMany(() => InvoiceLine, 'invoice', { orphanRemoval: true })
  @Relation({ nested: true, minItems: 1, maxItems: 100 })
  lines = new Collection<InvoiceLine>(this);

  @Formula(sumOfLines('net'), { ...MONEY })
  net!: Opt<string>;

  @Formula(sumOfLines('tax'), { ...MONEY })
  tax!: Opt<string>;

  @Formula(sumOfLines('net + tax'), { ...MONEY })
  @Filterable()
  @Sortable()
  total!: Opt<string>;

  @Property({ type: 'string[]', nullable: true })
  @RefineField({ file: { maxBytes: 10 * 1024 * 1024, types: ['application/pdf', 'image/*'] } })
  attachments?: string[] | null;

  @ManyToOne(() => User, { ref: true, nullable: true })
  @Relation({ fields: ['email'] })
  @RefineField({ stamp: 'updatedBy' })
  updatedBy?: Ref<User> | null;
}
