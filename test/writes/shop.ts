import { Cascade, Collection, type Opt, type Ref } from '@mikro-orm/core';
import {
  Check,
  Embeddable,
  Embedded,
  Entity,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
  Unique,
} from '@mikro-orm/decorators/legacy';
import { Type } from 'class-transformer';
import { IsInt, IsOptional, IsString, Length, Max, Min, MinLength, ValidateNested } from 'class-validator';
import { Filterable, RefineField, RefineResource, Relation } from 'nestjs-refine';
import { expect } from 'vitest';
import type { Answer, TestApp } from '../support/index.js';

@Embeddable()
export class Address {
  @Property() @MinLength(2) city!: string;
  @Property({ type: 'string', nullable: true }) @Length(5, 5) zip?: string | null;
}

class Mail {
  @IsString() host!: string;
  @IsInt() @Max(65535) port!: number;
}

class Settings {
  @IsOptional() @IsString() theme?: string;
  @IsOptional() @ValidateNested() @Type(() => Mail) mail?: Mail;
}

@Entity()
@RefineResource()
export class Card {
  @PrimaryKey() id!: number;
  @Property() code!: string;
  @OneToOne(() => Customer, (customer) => customer.card, { ref: true, nullable: true })
  @Relation()
  customer?: Ref<Customer> | null;
}

@Entity()
@RefineResource()
export class Customer {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) @Filterable() email!: string;
  @Property({ type: 'string', nullable: true }) @MinLength(2) name?: string | null;
  @Embedded(() => Address, { nullable: true }) address?: Address | null;
  @Property({ type: 'json', nullable: true })
  @RefineField({ json: { type: () => Settings } })
  settings?: Settings | null;
  @Property({ type: 'json', nullable: true })
  @RefineField({ json: { properties: [{ path: 'limits.seats', type: 'integer', validation: { min: 1 } }] } })
  extra?: Record<string, unknown> | null;
  @OneToOne(() => Card, { ref: true, nullable: true, owner: true }) @Relation({ nested: true }) card?: Ref<Card> | null;
  @OneToMany(() => Invoice, (invoice) => invoice.customer) @Relation({ nested: true }) @Filterable() invoices =
    new Collection<Invoice>(this);
}

@Entity()
@RefineResource()
export class Label {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) name!: string;
  @ManyToMany(() => Invoice, (invoice) => invoice.labels) @Relation() invoices = new Collection<Invoice>(this);
}

@Entity()
@RefineResource({ softDelete: true })
export class Invoice {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) @Filterable() number!: string;
  @Property({ type: 'integer', default: 0 }) @RefineField({ readOnly: true }) total!: Opt<number>;
  @Property({ type: 'integer', version: true }) version!: Opt<number>;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date | null;
  @ManyToOne(() => Customer, { ref: true, nullable: true }) @Relation() customer?: Ref<Customer> | null;
  @OneToMany(() => Line, (line) => line.invoice, { orphanRemoval: true })
  @Relation({ nested: true, maxItems: 4 })
  lines = new Collection<Line>(this);
  @OneToMany(() => Payment, (payment) => payment.invoice) @Relation() payments = new Collection<Payment>(this);
  @OneToMany(() => Note, (note) => note.invoice, { orphanRemoval: true })
  @Relation({ nested: true, fields: ['text', 'labels'] })
  notes = new Collection<Note>(this);
  @ManyToMany(() => Label) @Relation({ nested: true }) labels = new Collection<Label>(this);
}

@Entity()
@Unique({ properties: ['invoice', 'item'] })
@RefineResource()
export class Line {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Invoice, { ref: true }) @Relation() invoice!: Ref<Invoice>;
  @Property() item!: string;
  @Property({ type: 'integer', default: 1 }) @Min(1) @Check({ expression: 'quantity <> 13' }) quantity!: Opt<number>;
}

@Entity()
@RefineResource()
export class Payment {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Invoice, { ref: true }) @Relation() invoice!: Ref<Invoice>;
}

/** Not a resource: only a part of its invoice. */
@Entity()
export class Note {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Invoice, { ref: true }) invoice!: Ref<Invoice>;
  @Property() @MinLength(2) text!: string;
  @ManyToMany(() => Label) @Relation() labels = new Collection<Label>(this);
}

@Entity()
@RefineResource()
export class Folder {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @ManyToOne(() => Folder, { ref: true, nullable: true, deleteRule: 'no action' })
  @Relation()
  parent?: Ref<Folder> | null;
  @OneToMany(() => Folder, (folder) => folder.parent, { cascade: [Cascade.ALL] }) @Relation({ nested: true }) children =
    new Collection<Folder>(this);
  @ManyToMany(() => Label, undefined, { fixedOrder: true }) @Relation({ nested: true }) labels = new Collection<Label>(
    this,
  );
}

@Entity()
@RefineResource()
export class Poll {
  @PrimaryKey() id!: number;
  @OneToMany(() => Choice, (choice) => choice.poll, { orphanRemoval: true })
  @Relation({ nested: true, fields: ['text'], minItems: 2 })
  choices = new Collection<Choice>(this);
}

@Entity()
export class Choice {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Poll, { ref: true }) poll!: Ref<Poll>;
  @Property() text!: string;
}

export const shop = {
  resources: [Card, Customer, Label, Invoice, Line, Payment, Folder, Poll],
  entities: [Note, Choice, Address],
};

/** Expects a refusal that leaves the database exactly as it was, and gives its body. */
export async function expectRefusal(app: TestApp, status: number, send: () => Promise<Answer>) {
  const before = await app.db.everything();
  const answer = await send();
  expect(answer.status, answer.text).toBe(status);
  expect(await app.db.everything()).toEqual(before);
  return answer.body;
}

/** Expects a success, and gives its `data`. */
export async function dataOf(sent: Promise<Answer>) {
  const answer = await sent;
  expect(answer.status, answer.text).toBeLessThan(300);
  return answer.body?.data;
}

export const idsOf = (records: { id: unknown }[]) => records.map(({ id }) => id);
