import type { Opt } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsNotEmpty, IsOptional, IsTimeZone } from 'class-validator';
import { RefineField, RefineResource, signedIn } from 'nestjs-refine';
import { admin, tenant } from './access.js';

@Entity()
@RefineResource({
  icon: 'bank',
  owner: { ...tenant, field: 'id' },
  operations: ['list', 'read', 'update'],
  access: { read: signedIn, update: admin },
})
export class Organisation {
  @PrimaryKey()
  id!: number;

  /** What its members type to sign in. */
  @Property({ unique: true })
  @RefineField({ readOnly: true })
  code!: string;

  @Property()
  @IsNotEmpty()
  name!: string;

  @Property({ type: 'string', nullable: true })
  @RefineField({
    form: { placeholder: 'Europe/Paris', help: "Invoices are dated in this zone, or else in the server's." },
  })
  @IsOptional()
  @IsTimeZone()
  timeZone?: string | null;

  @Property({ type: 'integer', default: 0, hidden: true })
  invoicesSent!: Opt<number>;
}
