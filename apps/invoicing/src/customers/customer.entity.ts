import { Collection } from '@mikro-orm/core';
import { Entity, OneToMany, Property, Unique } from '@mikro-orm/decorators/legacy';
import { IsEmail, IsNotEmpty } from 'class-validator';
import { RefineField, RefineResource, Relation, Searchable, signedIn, Sortable } from 'nestjs-refine';
import { admin, bookkeeper } from '../accounts/access.js';
import { OrganisationRow } from '../accounts/organisation-row.js';
import { Invoice } from '../invoices/invoice.entity.js';

@Entity()
@Unique({ properties: ['organisation', 'email'] })
@RefineResource({ icon: 'shop', defaultSort: 'name', access: { read: signedIn, write: bookkeeper, audit: admin } })
export class Customer extends OrganisationRow {
  @Property()
  @Searchable()
  @Sortable()
  @IsNotEmpty()
  name!: string;

  @Property()
  @Searchable()
  @IsEmail()
  email!: string;

  @Property({ type: 'string', nullable: true })
  @RefineField({ label: 'VAT number' })
  vatNumber?: string | null;

  @OneToMany(() => Invoice, 'customer')
  @Relation()
  invoices = new Collection<Invoice>(this);
}
