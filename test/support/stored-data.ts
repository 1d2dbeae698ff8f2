import {
  ReferenceKind,
  Utils,
  wrap,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
  type MikroORM,
} from '@mikro-orm/core';
import type { MongoConnection } from '@mikro-orm/mongodb';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { DATABASE, MYSQL_FAMILY } from './databases/kind.mjs';
import { unrecorded } from './recorders.js';

/** An entity's class, or the name of one. */
export type Table = string | (new (...args: never[]) => object);
type Row = Record<string, unknown>;

const EVERY_ROW = { filters: false, cache: false } as const;

/**
 * What the database holds, behind the module's back and the same on every database. Rows are keyed by property, and a
 * relation is its key. The ORM's filters do not apply, and nothing shows in `statements`.
 */
export class StoredData {
  constructor(private readonly orm: MikroORM) {}

  /** Creates the rows in order, with their defaults and generated keys. */
  insert(table: Table, ...rows: object[]): Promise<void> {
    return this.#run(table, async (em, meta) => {
      for (const row of rows) em.create(meta.class, row);
      await em.flush();
    });
  }

  /** Writes rows just as they are, with no entity in between. They bring their own keys. */
  async load(table: Table, rows: object[]): Promise<void> {
    if (rows.length === 0) return;
    await this.#run(table, async (outer, meta) => {
      // To a unique index of MongoDB's, only a missing field is no value.
      if (DATABASE === 'mongodb') return outer.insertMany(meta.class, rows.map(withoutNulls));
      if (!MYSQL_FAMILY) return outer.insertMany(meta.class, rows);
      // It checks each row by itself, so none could refer to a later one.
      return (outer as SqlEntityManager).transactional(async (em) => {
        await em.execute('set foreign_key_checks = 0');
        return em.insertMany(meta.class, rows).finally(() => em.execute('set foreign_key_checks = 1'));
      });
    });
  }

  /** The rows in the order of their keys, with `properties`, or else with every column. */
  rows(table: Table, properties?: string[], where: object = {}): Promise<Row[]> {
    return this.#run(table, async (em, meta) => {
      const fields = properties ?? meta.props.filter(isColumn).map(({ name }) => name);
      const populate = fields.filter((name) => meta.properties[name]!.kind === ReferenceKind.MANY_TO_MANY);
      const orderBy = meta.primaryKeys.map((key) => ({ [key]: 'asc' }));
      const found = await em.find(meta.class, where, { ...EVERY_ROW, fields, populate, orderBy } as object);
      return found.map((entity) => Object.fromEntries(fields.map((name) => [name, plain(entity[name])])));
    });
  }

  async column(table: Table, property: string, where?: object): Promise<unknown[]> {
    return (await this.rows(table, [property], where)).map((row) => row[property]);
  }

  async update(table: Table, values: object, where: object = {}): Promise<void> {
    await this.#run(table, (em, meta) => em.nativeUpdate(meta.class, where, values, EVERY_ROW));
  }

  async delete(table: Table, where: object = {}): Promise<void> {
    await this.#run(table, (em, meta) => em.nativeDelete(meta.class, where, EVERY_ROW));
  }

  /** Every row of every table as a line of text, to compare before and after. */
  async everything(): Promise<string[]> {
    const lines = new Set<string>();
    for (const meta of this.orm.getMetadata().getAll().values()) {
      if (!meta.tableName || meta.embeddable || meta.virtual) continue;
      for (const row of await unrecorded(() => this.#rawRows(meta)))
        lines.add(
          `${meta.tableName} ${JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}` : value))}`,
        );
    }
    return [...lines].sort();
  }

  #rawRows(meta: EntityMetadata): Promise<object[]> {
    const { em } = this.orm;
    const connection = em.getConnection();
    if (DATABASE === 'mongodb')
      return (connection as MongoConnection).getDb().collection(meta.tableName).find().toArray();
    const table = meta.schema ? `${meta.schema}.${meta.tableName}` : meta.tableName;
    return connection.execute(`select * from ${em.getPlatform().quoteIdentifier(table)}`);
  }

  #run<T>(table: Table, work: (em: EntityManager, meta: EntityMetadata) => Promise<T>): Promise<T> {
    const meta = this.orm.getMetadata().getByClassName(typeof table === 'string' ? table : table.name);
    return unrecorded(() => work(this.orm.em.fork(), meta));
  }
}

function isColumn({ kind, owner, persist, embedded }: EntityProperty): boolean {
  if (persist === false || embedded) return false;
  if (kind === ReferenceKind.ONE_TO_ONE) return owner;
  return kind !== ReferenceKind.ONE_TO_MANY && kind !== ReferenceKind.MANY_TO_MANY;
}

function plain(value: unknown): unknown {
  if (Utils.isCollection(value)) return value.getItems().map(plain);
  return Utils.isEntity<object>(value, true) ? wrap(value, true).getPrimaryKey() : (value ?? null);
}

function withoutNulls(row: object): object {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));
}
