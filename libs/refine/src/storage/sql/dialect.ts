import type { EntityManager, EntityMetadata, IsolationLevel } from '@mikro-orm/core';
import type { Comparison, Group, Metric, Test } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import type { ConstraintViolation } from '../../contract/store.js';
import type { SqlServer } from './server.js';
import type { SqlWriter } from './sql-writer.js';

/** A comparison of an expression that holds one value of `field`. */
export type ValueTest = Pick<Comparison, 'field' | 'test' | 'value'>;

export type TextTest = Exclude<Test, 'eq' | 'in' | 'lt' | 'lte' | 'gt' | 'gte' | 'between' | 'null'>;

/** What a database's error says of a broken constraint. */
export interface Breach {
  kind: ConstraintViolation['kind'];
  /** Nothing if the error does not tell, and empty if it may well be another than the one written to. */
  table?: string;
  /** Words among which are the names of the columns. */
  columns(metadata: EntityMetadata): readonly string[];
  values?: string;
}

/** The other errors that are not the app's fault: a clash of transactions, an outage, or what a caller sent. */
export type Failure = 'conflict' | 'outage' | 'timeout' | 'pattern' | 'value' | 'complexity';

/** All that differs between SQL databases. Strings are SQL, unless they are named `text` or `value`. */
export interface SqlDialect {
  readonly name: string;
  /** Whether it sorts null as the largest value by itself. */
  readonly nullsLargest: boolean;
  /** Whether an index serves `(a, b) > (1, 2)`. */
  readonly seeksRows: boolean;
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
  /** What a write transaction must ask for, to see the rows that it has waited for. */
  readonly isolation: IsolationLevel | undefined;
  /** Whether a locking read gives the latest rows in a transaction that otherwise reads a snapshot. */
  readonly locksBypassSnapshot: boolean;
  /** Whether a trigger, a rule or a policy can make a statement pass over a row with no error. */
  readonly skipsRows: boolean;
  /** Whether all requests take turns on one connection. */
  hasOneConnection(em: EntityManager): boolean;
  /** Whether a `conflict` undoes the whole transaction, even inside a savepoint. */
  readonly conflictUndoesAll: boolean;

  /** Readies the ORM's connection, and stops the boot if it is set up in a way that would give wrong answers. */
  open(em: EntityManager): Promise<void>;
  /** What the boot asks of the server. */
  readonly server: SqlServer;
  /** Why the database cannot keep a field, and the fix. */
  obstacle(field: Field): [problem: string, fix: string] | undefined;

  /** Binds a `Row`'s value of a field. */
  value(sql: SqlWriter, field: Field, value: unknown): string;
  /** A column, as the value that answers show. */
  column(field: Field, column: string): string;
  /** Selects a value with all its digits. Without a field, it is a number or text. */
  asText(expression: string, field?: Field): string;
  /** What `asText` gave, as bytes or as text that `convert` reads. */
  fromText(field: Field, text: string): string | Buffer;
  /** Binds what `asText` gave, which has been through a cursor and so is the caller's. */
  position(sql: SqlWriter, field: Field, text: string): string;

  equals(sql: SqlWriter, expression: string, field: Field, value: unknown): string;
  oneOf(sql: SqlWriter, expression: string, field: Field, values: readonly unknown[]): string;
  tupleIn(sql: SqlWriter, columns: readonly string[], parts: readonly Field[], tuples: readonly unknown[][]): string;
  textTest(sql: SqlWriter, expression: string, test: TextTest, text: string, field: Field): string;
  /** Whether some element passes. */
  insideArray(sql: SqlWriter, column: string, comparison: ValueTest): string;
  /** Whether some value at the end of a path passes. The path steps into any array that it meets. */
  insideJson(sql: SqlWriter, column: string, path: readonly string[], comparison: ValueTest): string;
  /** The value at a path, with the type of `field`. JSON's null is SQL's. */
  jsonValue(sql: SqlWriter, column: string, path: readonly string[], field: Field): string;

  /** What to order by. The first is null when the value is. */
  sortKeys(field: Field, expression: string): string[];
  /** What else to group by, where values that differ have the same sort keys. */
  distinctions(field: Field, expression: string): string[];
  /** Any one of a group's values. */
  groupValue(expression: string): string;
  /** A metric may come as the text `dividend/divisor`, when the database would round it, or as `Infinity`. */
  metric(metric: Metric, expression: string): string;
  /** The start of a date's or a timestamp's bucket, as text. */
  bucket(sql: SqlWriter, group: Group, expression: string, zone: Zone): string;
  /** For a database that knows no zones: a timestamp as seconds since 1970. */
  readonly epochSeconds: ((expression: string) => string) | undefined;

  /** Ends an insert that leaves out the rows which are already there. */
  skipExisting(column: string): string;
  /** How to ask the planner for a number of rows. Without it they are counted. */
  readonly estimate: { explain: string; rowsIn(row: object): number } | undefined;

  breachIn(error: Error): Breach | undefined;
  failureIn(error: Error): Failure | undefined;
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
