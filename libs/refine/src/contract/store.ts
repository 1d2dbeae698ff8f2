import type { IdList } from './id-list.js';
import type { Match, MatchQuery } from './matches.js';
import type { AggregateQuery, Condition, Position, Query } from './query.js';
import type { Field, KeyedResource, Resource } from './resource.js';
import type { Id, Row } from './values.js';

export interface Page {
  rows: Row[];
  /** When the query asked for one. It ignores the limit, the offset and the keyset. */
  total?: number;
  /** Set when `total` is an estimate. */
  estimated?: boolean;
  /** One for each row, when the query has a keyset. */
  positions?: Position[];
}

/** One group, with its values in the order of the query's groups and metrics. */
export interface AggregateRow {
  groups: unknown[];
  count: number;
  metrics: unknown[];
}

export interface RowChange {
  id: Id;
  values: Row;
  /** Makes it count as a change even if the values are the stored ones, so that hooks run and the version moves. */
  force?: boolean;
}

/** A row of a pivot table. */
export interface Link {
  from: Id;
  to: Id;
}

/** Where records are kept. A store knows nothing of HTTP, validation or access. */
export interface RowStore {
  find(query: Query): Promise<Page>;
  /** The ids of all the matching rows in order, whatever the limit. Nothing if they are better read by pages. */
  findIds?(query: Query): Promise<IdList | undefined>;
  /** Reads from the primary, in a number of statements that does not depend on the number of tests. */
  findMatches(resource: Resource, queries: readonly MatchQuery[]): Promise<Match[]>;
  /** Returns the whole rows, in the same order. */
  insert(resource: Resource, rows: readonly Row[]): Promise<Row[]>;
  /** May return the whole rows as they now are, in the same order, which saves a read. */
  update(resource: Resource, changes: readonly RowChange[]): Promise<Row[] | void>;
  delete(resource: Resource, ids: readonly Id[]): Promise<void>;
  /** With no groups it gives one row, and is asked for no `having` or `sort`. Without it, aggregates are refused. */
  aggregate?(query: AggregateQuery): Promise<AggregateRow[]>;
  /** Undoes what `work` wrote if it throws. Calls may be nested. */
  transaction?<T>(work: () => Promise<T>): Promise<T>;
}

/**
 * Checks, writes and returns whole rows in one statement, with no transaction. It returns nothing, and has written nothing,
 * unless every row is there, matches `where` and is accepted by the database.
 */
export interface DirectWriter {
  /** Every row must also change. `stamps` are written to each, and do not count as a change. */
  update(
    resource: KeyedResource,
    changes: readonly RowChange[],
    where: Condition,
    stamps: Row,
  ): Promise<Row[] | undefined>;
  delete(resource: KeyedResource, ids: readonly Id[], where: Condition): Promise<Row[] | undefined>;
}

/** What a store throws when a write breaks one of its constraints. */
export class ConstraintViolation extends Error {
  constructor(
    readonly kind: 'unique' | 'reference' | 'required' | 'capacity' | 'zero-date' | 'check',
    readonly fields: readonly Field[] = [],
    /** The offending values as text, joined by `, `, which tells the item of a batch. */
    readonly values?: string,
    /** Whether one of the fields broke it by itself and the database does not tell which, as for a domain. */
    readonly isOneOf = false,
  ) {
    super(`A ${kind} constraint was violated`);
  }
}
