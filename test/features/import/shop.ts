import { Collection, type Opt } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { Min } from 'class-validator';
import { RefineField, RefineResource, Relation } from 'nestjs-refine';
import type { Answer, TestApp } from '../../support/index.js';

export const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';
export const TYPES = { csv: 'text/csv', xlsx: XLSX, json: 'application/json', ndjson: 'application/x-ndjson' };

@Entity()
@RefineResource()
export class Maker {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ unique: true }) email!: string;
  @Property({ type: 'string', nullable: true, unique: true, hidden: true }) secret?: string;
}

@Entity()
@RefineResource()
export class Label {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) name!: string;
}

@Embeddable()
export class Size {
  @Property({ type: 'integer' }) width!: number;
  @Property({ type: 'string', nullable: true }) unit?: string;
}

@Entity()
@RefineResource({ filterable: ['name', 'stock', 'active'], sortable: ['name', 'stock'] })
export class Product {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) name!: string;
  @Property({ type: 'string', nullable: true, unique: true }) @RefineField({ label: 'Article number' }) sku?: string;
  @Property({ type: 'text', nullable: true }) note?: string;
  @Property({ type: 'decimal', precision: 24, scale: 3, nullable: true }) price?: string;
  @Property({ type: 'double', nullable: true }) weight?: number;
  @Property({ type: 'integer', default: 0 }) @Min(0) stock!: Opt<number>;
  @Property({ type: 'bigint', nullable: true }) barcode?: bigint;
  @Property({ type: 'boolean', default: false }) active!: Opt<boolean>;
  @Enum({ items: ['new', 'sold_out'], nullable: true }) state?: string;
  @Property({ type: 'date', nullable: true }) releasedOn?: string;
  @Property({ type: 'datetime', nullable: true }) checkedAt?: Date;
  @Property({ type: 'time', nullable: true }) opensAt?: string;
  @Property({ type: 'json', nullable: true }) extra?: unknown;
  @Property({ type: 'string[]', nullable: true }) aliases?: string[];
  @Embedded(() => Size, { nullable: true, object: true }) size?: Size;
  @Property({ type: 'integer', default: 0 }) @RefineField({ readOnly: true }) views!: Opt<number>;
  @Property({ type: 'string', nullable: true, hidden: true }) cost?: string;
  @ManyToOne(() => Maker, { nullable: true }) @Relation() maker?: Maker;
  @ManyToOne(() => Product, { nullable: true }) @Relation() parent?: Product;
  @ManyToMany(() => Label) @Relation() labels = new Collection<Label>(this);
}

export const SHOP = [Maker, Label, Product];

export async function resetShop(app: TestApp): Promise<void> {
  await app.reset();
  await app.db.insert(
    Maker,
    { name: 'Ada', email: 'ada@example.com', secret: 's1' },
    { name: 'Bo', email: 'bo@example.com', secret: 's2' },
  );
  await app.db.insert(Label, { name: 'red' }, { name: 'blue' });
}

export function importFile(app: TestApp, raw: string | Uint8Array, query = '', type = 'text/csv'): Promise<Answer> {
  return app.request('POST', `/products/import?${query}`, { raw, headers: { 'content-type': type } });
}

/** The stored products, without their ids. */
export async function stored(app: TestApp, fields: string): Promise<Record<string, unknown>[]> {
  const { body } = await app.get(`/products?pagination=false&sort=id&fields=${fields}`);
  return body.data.map(({ id: _id, ...rest }: Record<string, unknown>) => rest);
}
