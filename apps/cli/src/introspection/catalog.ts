import type { MikroORM } from '@mikro-orm/core';
import type { DatabaseSchema } from '@mikro-orm/sql';

export interface TableName {
  /** Only PostgreSQL has schemas. */
  schema?: string;
  name: string;
}

/** A table or a view, as the list of them shows it. */
export interface ListedTable extends TableName {
  isView: boolean;
  /** Why it cannot be served. */
  obstacle?: string;
  /** The table whose partition it is. */
  parent?: TableName;
}

export type Write = 'create' | 'update' | 'delete';

export interface Table extends ListedTable {
  columns: Column[];
  /** Empty if there is none. */
  primaryKey: string[];
  /** The other unique keys that hold for every row. */
  uniqueKeys: string[][];
  foreignKeys: ForeignKey[];
  /** The writes that cannot be done, and why. */
  refused?: { writes: Write[]; reason: string };
}

export interface Column {
  name: string;
  /** In SQL, such as `varchar(45)` or `int4[]`. */
  type: string;
  nullable: boolean;
  /** In SQL. */
  default?: string;
  autoincrement?: boolean;
  /** How the database computes it, if it takes no value. */
  generated?: string;
  /** The only values that it takes. */
  choices?: string[];
  /** The name of PostgreSQL's enum type. */
  enumName?: string;
  /** Whether SQLite holds its moments as text, and not as milliseconds. */
  holdsText?: boolean;
  /** Whether the role may read the table but not this column. */
  unreadable?: boolean;
  /** Why it cannot be mapped. */
  obstacle?: string;
}

export interface ForeignKey {
  columns: string[];
  target: TableName;
  targetColumns: string[];
  deleteRule: string;
}

/** Reads the schema of one kind of database: with MikroORM's reader, and by itself for what that leaves out. */
export interface Catalog {
  list(orm: MikroORM): Promise<ListedTable[]>;
  /** Only these tables, in MikroORM's own terms. `schemas` are those whose enum types they may use. */
  read(orm: MikroORM, tables: readonly TableName[], schemas?: string[]): Promise<DatabaseSchema>;
  /** `all` is the whole list, and `chosen` a part of it. */
  describe(orm: MikroORM, chosen: readonly ListedTable[], all: readonly ListedTable[]): Promise<Table[]>;
}

export const WRITES: readonly Write[] = ['create', 'update', 'delete'];

export function isSameTable(left: TableName, right: TableName): boolean {
  return left.name === right.name && left.schema === right.schema;
}

/** The name for messages. */
export function labelOf({ schema, name }: TableName): string {
  return schema && schema !== 'public' ? `${schema}.${name}` : name;
}

export function query<T>(orm: MikroORM, sql: string, parameters?: unknown[]): Promise<T[]> {
  return orm.em.getConnection().execute(sql, parameters, 'all') as Promise<T[]>;
}

/** The writes that the role has no privilege for. */
export function refusedWrites(isGranted: (write: Write) => boolean): Table['refused'] {
  const writes = WRITES.filter((write) => !isGranted(write));
  return writes.length > 0 ? { writes, reason: 'the database user lacks the privilege' } : undefined;
}

/** Why a table or a view cannot be read, in the database's own words. */
export async function probe(orm: MikroORM, { name }: TableName): Promise<string | undefined> {
  try {
    await query(orm, `select * from ${orm.em.getPlatform().quoteIdentifier(name)} limit 0`);
    return undefined;
  } catch (error) {
    return `it cannot be read (${(error as Error).message.replace(/^.* limit 0 - /s, '')})`;
  }
}
