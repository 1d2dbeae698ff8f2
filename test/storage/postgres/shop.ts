// Entities as apps commonly write them: with embeddables, custom types, getters, filters and a table for several classes.
import { Collection, JsonType, type Opt, type Rel, Type } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  Filter,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';

const open = { filterable: 'all', sortable: 'all', relations: 'all' } as const;

class Cents extends Type<string | null, number | null> {
  override convertToDatabaseValue = (amount: string | null) => (amount === null ? null : Math.round(+amount * 100));
  override convertToJSValue = (cents: number | null) => (cents! / 100).toFixed(2);
  override getColumnType = () => 'int';
}

/** It is stored as JSON, and shows what the driver has given it. */
class Wrapped extends Type<string | null, unknown> {
  override convertToDatabaseValue = (text: string | null) => (text === null ? null : JSON.stringify({ text }));
  override convertToJSValue = (stored: unknown) => (stored as { text: string }).text;
  override getColumnType = () => 'jsonb';
}

/** SQL converts it both ways. */
class Reversed extends Type<string, string> {
  override convertToDatabaseValueSQL = (key: string) => `reverse(${key})`;
  override convertToJSValueSQL = (key: string) => `reverse(${key})`;
  override getColumnType = () => 'text';
}

class Settings extends JsonType {}

@Embeddable()
class Position {
  @Property({ type: 'double' }) north!: number;
  @Property({ type: 'double', nullable: true }) east?: number;
}

@Embeddable()
class Address {
  @Property() street!: string;
  @Property({ type: 'string' }) country: string & Opt = 'NZ';
  @Property({ type: 'datetime', length: 6, nullable: true }) since?: Date;
  @Embedded(() => Position, { nullable: true }) position?: Position;

  @Property({ type: 'string', persist: false })
  get line(): Opt<string> {
    return `${this.street}, ${this.country}`;
  }
}

@Embeddable()
class Parcel {
  @Property({ fieldName: 'weight_in_grams' }) grams!: number;
  @Property({ type: 'boolean', default: false }) fragile!: boolean & Opt;
  @Property({ type: 'bigint', nullable: true }) barcode?: bigint;
  @Property({ type: Cents, nullable: true }) postage?: string;
  @Property({ type: 'datetime', nullable: true }) sentAt?: Date;
  @Property({ type: 'json', nullable: true }) extra?: unknown;
  @Embedded(() => Position, { nullable: true }) seen?: Position;
}

const tenant = { name: 'tenant', cond: ({ site }: { site: number }) => ({ site }), default: true };

@Entity()
@Filter(tenant)
@RefineResource({ ...open, name: 'buyers' })
export class Buyer {
  @PrimaryKey() id!: number;
  @Property() site!: number;
  @Property({ columnType: 'char(5)' }) code!: string;
  @Property({ type: 'integer', version: true }) version!: number & Opt;
  @OneToMany(() => Sale, 'buyer') sales = new Collection<Sale>(this);
  @OneToOne(() => Card, { mappedBy: 'buyer', nullable: true }) card?: Rel<Card>;
}

/** A buyer is hidden along with a card that is. */
@Entity()
@Filter({ name: 'valid', cond: { points: { $gte: 0 } }, default: true, strict: true })
@RefineResource({ ...open, name: 'cards' })
export class Card {
  @PrimaryKey() id!: number;
  @Property() points!: number;
  @OneToOne(() => Buyer, { owner: true, nullable: true }) buyer?: Rel<Buyer>;
}

@Entity()
@Filter({
  name: 'usable',
  cond: { $or: [{ kind: null }, { kind: { $nin: ['spent'] }, $not: { rate: { $gt: 2 }, public: false } }] },
  default: true,
})
@RefineResource({ ...open, name: 'coupons' })
export class Coupon {
  @PrimaryKey() id!: number;
  @Enum({ items: ['fresh', 'spent'], nullable: true }) kind?: string;
  @Property({ type: 'integer', nullable: true }) rate?: number;
  @Property({ type: 'boolean', nullable: true }) public?: boolean;
}

@Entity()
@Filter(tenant)
@RefineResource({ ...open, name: 'sales' })
export class Sale {
  @PrimaryKey() id!: number;
  @Property() site!: number;
  @Property({ type: Cents }) total!: string;
  @Property({ type: Wrapped, nullable: true }) greeting?: string;
  @Property({ type: Reversed, nullable: true }) token?: string;
  @Property({ type: Settings, nullable: true }) settings?: object;
  @Property({ type: 'interval', nullable: true }) within?: string;
  @Property({ type: 'string', columnType: 'point', nullable: true }) spot?: string;
  @Property({ type: 'datetime', length: 6, onCreate: () => new Date() }) madeAt!: Date & Opt;
  @Property({ type: 'integer', version: true }) version!: number & Opt;
  @Embedded(() => Address) home!: Address;
  @Embedded(() => Address, { nullable: true }) office?: Address;
  @Embedded(() => Parcel, { object: true, nullable: true }) gift?: Parcel;
  @Embedded(() => Parcel, { array: true }) parcels: Parcel[] = [];
  @ManyToOne(() => Buyer) buyer!: Rel<Buyer>;
  @ManyToOne(() => Coupon, { nullable: true }) coupon?: Rel<Coupon>;
  @ManyToMany(() => Coupon) offers = new Collection<Coupon>(this);
  @OneToMany(() => Item, 'sale', { orphanRemoval: true }) items = new Collection<Item>(this);

  @Property({ type: 'string', persist: false })
  get summary(): Opt<string> {
    const { total, home, buyer, coupon, madeAt, parcels, items } = this;
    return [total, home.line, buyer.id, coupon?.id, madeAt.getTime(), parcels.length, items.isInitialized()].join();
  }
}

@Entity()
@Filter({ name: 'listed', cond: () => ({ sale: { site: { $lt: 3 } }, count: { $ne: 0 } }), default: true })
@RefineResource({ ...open, name: 'items' })
export class Item {
  @PrimaryKey() id!: number;
  @Property({ type: 'integer', nullable: true }) count?: number;
  @ManyToOne(() => Sale) sale!: Rel<Sale>;
  @ManyToOne(() => Van, { nullable: true }) van?: Rel<Van>;
}

@Entity({ discriminatorColumn: 'type' })
@RefineResource({ ...open, name: 'vehicles' })
export class Vehicle {
  @PrimaryKey() id!: number;
  @Property() name!: string;

  @Property({ type: 'string', persist: false })
  get title(): Opt<string> {
    return this.name;
  }
}

@Entity()
@RefineResource({ ...open, name: 'vans' })
export class Van extends Vehicle {
  @Property({ type: 'integer' }) load: number & Opt = 500;

  override get title(): Opt<string> {
    return `${this.name} for ${this.load} kg`;
  }
}

@Entity()
@RefineResource({ ...open, name: 'coolers' })
export class Cooler extends Van {
  @Property({ type: 'integer', nullable: true }) degrees?: number;
}

@Entity()
@RefineResource({ ...open, name: 'bikes' })
export class Bike extends Vehicle {
  @Property({ type: 'boolean' }) electric: boolean & Opt = false;
}

@Entity({ expression: 'select site, count(*) as sales, max(made_at) as last_at from sale group by site' })
@Filter(tenant)
@RefineResource({ ...open, name: 'takings', defaultSort: ['site'] })
export class Takings {
  @Property() site!: number;
  @Property() sales!: number;
  @Property({ type: 'datetime' }) lastAt!: Date;
}

/** Nothing needs its old record, so a change of it is one statement. */
@Entity()
@RefineResource({ ...open, name: 'tills', audit: false })
export class Till {
  @PrimaryKey() id!: number;
  @Property({ columnType: 'char(5)' }) code!: string;
  @Property({ type: 'string', columnType: 'inet', nullable: true }) host?: string;
  @Property({ type: 'integer', version: true }) version!: number & Opt;
}

export const SHOP = [Till, Buyer, Card, Coupon, Sale, Item, Vehicle, Van, Cooler, Bike, Takings];
export const EMBEDDABLES = [Position, Address, Parcel];
export const SHOP_TABLES = ['till', 'buyer', 'card', 'coupon', 'sale', 'sale_offers', 'item', 'vehicle'];
