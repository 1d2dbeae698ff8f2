import type { Opt, Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsNotEmpty, IsPositive, Max, Min } from 'class-validator';
import { allOf, RefineField, RefineResource, Relation, signedIn, where, withReason } from 'nestjs-refine';
import { admin, bookkeeper, tenant } from '../accounts/access.js';
import { FROZEN, MONEY } from './constants.js';
import { Invoice } from './invoice.entity.js';

const NET = 'round(quantity * unit_price, 2)';

@Entity()
@RefineResource({
  owner: { ...tenant, field: 'invoice.organisation' },
  access: {
    read: signedIn,
    write: allOf(bookkeeper, withReason(where({ invoice: { status: 'draft' } }), FROZEN)),
    audit: admin,
  },
})
export class InvoiceLine {
  @PrimaryKey()
  id!: number;

  @ManyToOne(() => Invoice, { ref: true, index: true, deleteRule: 'cascade' })
  @Relation()
  invoice!: Ref<Invoice>;

  @Property()
  @IsNotEmpty()
  description!: string;

  @Property({ type: 'decimal', precision: 9, scale: 3, default: 1 })
  @IsPositive()
  quantity!: Opt<string>;

  @Property({ ...MONEY, precision: 11 })
  unitPrice!: string;

  @Property({ type: 'decimal', precision: 5, scale: 2, default: 20 })
  @RefineField({ label: 'Tax %' })
  @Min(0)
  @Max(100)
  taxRate!: Opt<string>;

  @Property({ ...MONEY, generated: `(${NET}) stored` })
  net!: Opt<string>;

  @Property({ ...MONEY, generated: `(round(${NET} * tax_rate * 0.01, 2)) stored` })
  tax!: Opt<string>;
}
