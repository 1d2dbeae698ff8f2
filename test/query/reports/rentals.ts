import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import fc from 'fast-check';
import { anyOf, anyone, hasRole, RefineField, RefineResource, Relation, where } from 'nestjs-refine';
import type { TestApp } from '../../support/index.js';

const open = { filterable: 'all', access: anyone } as const;

/** Only an admin reads the adult ones, and some are in the trash. */
@Entity()
@RefineResource({ ...open, softDelete: true, access: { read: anyOf(hasRole('admin'), where({ adult: false })) } })
export class Category {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property() adult!: boolean;
  @Property({ nullable: true }) deletedAt?: Date;
  @ManyToMany(() => Film, (film) => film.categories) @Relation() films = new Collection<Film>(this);
}

@Entity()
@RefineResource(open)
export class Film {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property({ nullable: true }) rating?: string;
  @Property() @RefineField({ read: hasRole('admin') }) cost!: number;
  @ManyToMany(() => Category) @Relation() categories = new Collection<Category>(this);
  @OneToMany(() => Copy, (copy) => copy.film) @Relation() copies = new Collection<Copy>(this);
}

/** A lost one is hidden from all but an admin, and with it the way to its film. */
@Entity()
@RefineResource({ ...open, access: { read: anyOf(hasRole('admin'), where({ lost: false })) } })
export class Copy {
  @PrimaryKey() id!: number;
  @Property() lost!: boolean;
  @ManyToOne(() => Film) @Relation() film!: Film;
  @OneToMany(() => Rental, (rental) => rental.copy) @Relation() rentals = new Collection<Rental>(this);
}

@Entity()
@RefineResource({ ...open, labelField: 'fullName' })
export class Customer {
  @PrimaryKey() id!: number;
  @Property() first!: string;
  @Property() last!: string;
  @OneToMany(() => Payment, (payment) => payment.customer) @Relation() payments = new Collection<Payment>(this);

  @Property({ persist: false })
  get fullName(): string {
    return `${this.first} ${this.last}`;
  }
}

@Entity()
@RefineResource(open)
export class Rental {
  @PrimaryKey() id!: number;
  @Property() startedAt!: Date;
  @ManyToOne(() => Copy) @Relation() copy!: Copy;
}

/** Each clerk reads only the payments that they took. */
@Entity()
@RefineResource({ ...open, owner: { field: 'clerk', bypass: hasRole('admin') } })
export class Payment {
  @PrimaryKey() id!: number;
  @Property() clerk!: number;
  @Property({ type: 'decimal', precision: 12, scale: 2, nullable: true }) amount?: string;
  @Property({ type: 'bigint', nullable: true }) points?: bigint;
  @Property({ nullable: true }) days?: number;
  @Property({ type: 'double', nullable: true }) weight?: number;
  @Property({ nullable: true }) paidAt?: Date;
  @ManyToOne(() => Customer) @Relation() customer!: Customer;
  @ManyToOne(() => Rental, { nullable: true }) @Relation() rental?: Rental;
}

export const rentals = [Category, Film, Copy, Customer, Rental, Payment];

/** A record whose relations are the related records themselves. */
// oxlint-disable-next-line typescript/no-explicit-any -- the model follows paths that are given as text
export type Item = Record<string, any>;

/** Enough rows for ties, nulls and repeats, and few enough that many periods are empty. */
export function drawRentals(seed: number): Record<string, Item[]> {
  const dice = fc.sample(fc.nat(2 ** 20).map(String), { seed, numRuns: 3000, unbiased: true }).map(Number);
  const pick = <T>(...choices: T[]): T => choices[dice.pop()! % choices.length]!;
  const some = (count: number, make: (id: number) => Item) =>
    Array.from({ length: count }, (_, index): Item => ({ id: index + 1, ...make(index + 1) }));
  const moment = () => new Date(Date.UTC(2026, pick(0, 1, 4, 6), pick(1, 2, 15), pick(0, 1, 23), 30));

  const categories = some(6, (id) => ({
    name: ['drama', 'comedy', 'horror', 'drama', 'western', 'action'][id - 1],
    adult: id === 3,
    deletedAt: id === 5 ? moment() : null,
  }));
  const films = some(8, (id) => ({
    title: `film ${'hgfedcba'[id - 1]}`,
    rating: pick('g', 'pg', 'r', null),
    cost: id,
    categories: id === 1 ? [] : categories.filter(() => pick(true, false)),
  }));
  const copies = some(14, (id) => ({ lost: id % 5 === 0, film: pick(...films.slice(0, -1)) }));
  const customers = some(7, (id) => ({ first: pick('ann', 'bo'), last: `no${id}` }));
  const loans = some(25, () => ({ startedAt: moment(), copy: pick(...copies) }));
  const payments = some(70, () => ({
    clerk: pick(1, 1, 2),
    amount: pick('9.99', '10.01', '0.10', '0.20', '-3.33', '100.00', null),
    points: pick(9n, 10n, -7n, 9007199254740992n, 9007199254740993n, null),
    days: pick(1, 2, 7, null),
    weight: pick(0.25, -1.5, 1024, null),
    paidAt: pick(moment(), moment(), moment(), null),
    customer: pick(...customers.slice(0, -1)),
    rental: pick(...loans, null, null),
  }));
  for (const category of categories) category.films = films.filter((film) => film.categories.includes(category));
  for (const film of films) film.copies = copies.filter((copy) => copy.film === film);
  for (const copy of copies) copy.rentals = loans.filter((loan) => loan.copy === copy);
  for (const customer of customers) customer.payments = payments.filter((payment) => payment.customer === customer);
  return { categories, films, copies, customers, rentals: loans, payments };
}

export async function storeRentals(app: TestApp, world: Record<string, Item[]>) {
  for (const [index, items] of Object.values(world).entries()) {
    const rows = items.map(({ films: _films, copies: _copies, rentals: _rentals, payments: _payments, ...row }) =>
      Object.fromEntries(
        Object.entries(row).map(([name, value]) => [
          name,
          Array.isArray(value) ? value.map(({ id }) => id) : (value?.id ?? value),
        ]),
      ),
    );
    await app.db.insert(rentals[index]!, ...rows);
  }
}
