import type { EntityManager, IsolationLevel, Platform } from '@mikro-orm/core';
import type { Comparison, Group, Metric, Test } from '../../contract/query.js';
import type { Field, Resource } from '../../contract/resource.js';
import type { ForeignKeySql } from '../cascades/types.js';
import type { SqlServer } from './server.js';

/** A comparison of an expression that holds one value of `field`. */
export type ValueTest = Pick<Comparison, 'field' | 'test' | 'value'>;

export type TextTest = Exclude<Test, 'eq' | 'in' | 'lt' | 'lte' | 'gt' | 'gte' | 'between' | 'null'>;

/** The statement that is being written, as a dialect sees it. */
export interface SqlContext {
  readonly platform: Platform;
  readonly dialect: SqlDialect;
  /** Gives the placeholder for a value. */
  bind(value: unknown): string;
  /** Binds a `Row`'s value of a field. */
  value(field: Field, value: unknown): string;
  /** A new name for a table or a subquery. */
  alias(): string;
}

/** A transaction that the app has opened, at an isolation level that the module did not choose. */
export interface AppTransaction {
  /** The outermost one, if the running code is inside a savepoint. */
  context: object;
  /** Whether the running code is part of one of the module's writes. */
  writing: boolean;
}

/** How a database computes the metrics of a group. Only `countDistinct` is asked about `distinct`. */
export interface MetricDialect {
  /** A metric may come as the text `dividend/divisor`, when the database would round it, or as `Infinity`. */
  metric(metric: Metric, expression: string): string;
  /** What to sort and compare a metric by. The first is null when the metric is. */
  metricKeys(metric: Metric, expression: string): string[];
  /** Where the keys of a sum or an average are not just its value: what they are for the bound of a `MetricTest`. */
  metricBound?(sql: SqlContext, metric: Metric, bound: string | number): string[];
  /** Counts the different combinations of some values, without those that have a null. */
  countDistinct(expressions: readonly string[]): string;
}

/** All that differs between SQL databases. Strings are SQL, unless they are named `text` or `value`. */
export interface SqlDialect extends MetricDialect {
  /** Whether `Post` and `post` name the same table. */
  readonly ignoresNameCase: boolean;
  /** Whether it sorts null as the largest value by itself. */
  readonly nullsLargest: boolean;
  /** Whether an index serves `(a, b) > (1, 2)`. */
  readonly seeksRows: boolean;
  /** Whether a long result is read through `declare` and `fetch`, rather than streamed by the driver. */
  readonly hasCursors?: boolean;
  /** Whether `octet_length` takes a value of any type. Elsewhere the value's text is measured. */
  readonly measuresAnyValue?: boolean;
  /** Whether a statement can be cancelled. */
  interrupts(em: EntityManager): boolean;
  /** Whether a foreign key refuses exactly the ids that `eq` would not find, and says which column held them. */
  readonly exactForeignKeys: boolean;
  /** Whether it checks foreign keys after each row, rather than after the statement. */
  readonly checksEachRow: boolean;
  /** Whether the error of a unique key holds its values whole, which tells the item of a batch. */
  readonly tellsTakenValues: boolean;
  /** Whether the ORM inserts rightly a batch in which only some rows leave a column to the database. */
  readonly mixedInserts: boolean;
  /** Ends a select that locks its rows. */
  readonly lock: string;
  /** For a database whose users may not all lock rows: tells `read` whether it can, in these quoted tables. */
  withRowLocks?<T>(em: EntityManager, tables: readonly string[], read: (locking: boolean) => Promise<T>): Promise<T>;
  /** What a write transaction must ask for, to see the rows that it has waited for. */
  readonly isolation: IsolationLevel | undefined;
  /** Runs `work` inside the app's transaction so that it sees the latest rows, or refuses if it cannot. */
  withCurrentRows?<T>(
    em: EntityManager,
    transaction: AppTransaction,
    work: () => Promise<T>,
    locked?: Resource,
  ): Promise<T>;
  /** Makes a subquery that is bound as a value read the same rows as its statement. */
  subquery?(select: string): string;
  /** Whether a trigger, a rule or a policy can make a statement pass over a row with no error. */
  readonly skipsRows: boolean;
  /** Whether an insert through a view gives the keys that its trigger has made. */
  readonly returnsViewKeys: boolean;
  /** Whether all requests take turns on one connection. */
  hasOneConnection(em: EntityManager): boolean;

  /** Readies the ORM's connection, and stops the boot if it is set up in a way that would give wrong answers. */
  open(em: EntityManager): Promise<void>;
  /** What the boot asks of the server. */
  readonly server: SqlServer;
  /** For the module's own tables, where `text` cannot be indexed whole or is too short. */
  readonly textTypes?: { indexed: string; long: string };
  readonly foreignKeys: ForeignKeySql;
  /** Selects a row if the table is a view. `table` is its quoted name, and the others are not SQL. */
  findView(sql: SqlContext, names: { table: string; name: string; schema: string | null }): string;
  /** Selects a row if an index of all the table's rows starts with the column. */
  findIndex(sql: SqlContext, names: { table: string; name: string; schema: string | null }, column: string): string;
  /** For a database that builds no index on a subquery: the `amount` of the row whose `keys` are those `sought`, or null. */
  amountAt?(subquery: string, keys: readonly string[], sought: readonly string[]): string;
  /** Why the database cannot keep a field, and the fix. */
  obstacle(field: Field): [problem: string, fix: string] | undefined;

  /** Binds a `Row`'s value of a field. */
  value(sql: SqlContext, field: Field, value: unknown): string;
  /** A column, as the value that answers show. */
  column(field: Field, column: string): string;
  /** Selects a value with all its digits. Without a field, it is a number or text. */
  asText(expression: string, field?: Field): string;
  /** What `asText` gave, as bytes or as text that `convert` reads. */
  fromText(field: Field, text: string): string | Buffer;
  /** What `asText` gave for a timestamp, as ISO text. Only where `convert` cannot read it. */
  timestampOf?(field: Field, text: string, platform: Platform): string;
  /** Binds what `asText` gave, which has been through a cursor and so is the caller's. */
  position(sql: SqlContext, field: Field, text: string): string;

  equals(sql: SqlContext, expression: string, field: Field, value: unknown): string;
  oneOf(sql: SqlContext, expression: string, field: Field, values: readonly unknown[]): string;
  /** With `anySpelling`, text is compared only by its collation. */
  tupleIn(
    sql: SqlContext,
    columns: readonly string[],
    parts: readonly Field[],
    tuples: readonly unknown[][],
    options?: { anySpelling: boolean },
  ): string;
  /** A column that refers to a key whose collation ignores case, as that collation compares it. */
  caseless?(column: string): string;
  textTest(sql: SqlContext, expression: string, test: TextTest, text: string, field: Field): string;
  /** Whether some element passes. */
  insideArray(sql: SqlContext, column: string, comparison: ValueTest): string;
  /** Whether some value at the end of a path passes. The path steps into any array that it meets. */
  insideJson(sql: SqlContext, column: string, path: readonly string[], comparison: ValueTest): string;
  /** The value at a path, with the type of `field`. JSON's null is SQL's. */
  jsonValue(sql: SqlContext, column: string, path: readonly string[], field: Field): string;
  readonly jsonIndexing: JsonIndexing;
  /** Where `column` hides a column from its index: a looser test that the index serves. */
  columnRanges?(sql: SqlContext, column: string, comparison: ValueTest): string | undefined;

  /** What to order by. The first is null when the value is. */
  sortKeys(field: Field, expression: string): string[];
  /** What else to group by, where values that differ have the same sort keys. The first tells them all apart. */
  distinctions(field: Field, expression: string): string[];
  /** Any one of a group's values. */
  groupValue(expression: string): string;
  /** The start of a date's or a timestamp's bucket, as text. */
  bucket(sql: SqlContext, group: Group, expression: string, zone: Zone): string;
  /** For a database that knows no zones: a timestamp as seconds since 1970. */
  readonly epochSeconds: ((expression: string) => string) | undefined;

  /** Ends an insert that leaves out the rows which are already there. */
  skipExisting(column: string): string;
  /** In an update, the next value of a column that the database counts up. */
  nextSerial(table: string, column: string): string;
  /** How to ask the planner for a number of rows. Without it they are counted. */
  readonly estimate: { explain: string; rowsIn(row: object): number } | undefined;
}

/** How a database indexes the one value at a path in a JSON column. The path's keys are plain words. */
export interface JsonIndexing {
  /** What to index. A query must repeat it in the very same words. */
  keys(column: string, path: readonly string[]): JsonKey[];
  /** A test of those keys that every value which passes the comparison passes too, if there is one. */
  test(sql: SqlContext, keys: readonly string[], comparison: ValueTest): string | undefined;
}

export interface JsonKey {
  sql: string;
  /** The generated column that holds it, where an expression cannot be indexed. */
  column?: { suffix: string; type: string };
}

/** A time zone, and for a database that knows none, its offsets in the years that the rows have. */
export interface Zone {
  name: string;
  offsets: readonly Offset[];
}

/** Seconds east of UTC, which hold from a second since 1970 until the next offset's. */
export interface Offset {
  from: number;
  seconds: number;
}
