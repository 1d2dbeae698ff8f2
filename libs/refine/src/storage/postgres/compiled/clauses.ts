import type { Relation } from '../../../contract/resource.js';
import { type Id, remember } from '../../../contract/values.js';
import { keyIn } from '../../sql/comparisons.js';
import { conditionSql } from '../../sql/conditions.js';
import { type Joined, joinOf } from '../../sql/joins.js';
import type { Table } from '../../sql/operands.js';
import { afterSql, orderSql, positionSql } from '../../sql/ordering.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import type { MappedInclude, MappedQuery } from '../../mapped-query.js';

/** Deeper to-one includes get a statement of their own, which keeps planning cheap. */
const MOST_JOINS = 6;

/**
 * The parts of a read that bind values, which are all that is written for each request. The rest of the statement
 * follows from `shape`, and is written once.
 */
export interface Clauses extends Level {
  shape: string;
  order: string;
  /** The keyset's condition. */
  after?: string;
  positions?: string[];
  offset?: string;
  /** In a read of children: the relation, and the condition that names their parents. */
  parents?: { relation: Relation; joined: Joined; where: string };
}

/** A table that gives rows, with the to-one includes that are joined to it. */
export interface Level {
  query: MappedQuery;
  table: Table;
  where: string;
  joins: (Level & { relation: Relation })[];
}

const numbers = new WeakMap<object, number>();
let lastNumber = 0;

/** Stands for a resource, a relation or a field in a shape. */
export function numberOf(thing: object): number {
  return remember(numbers, thing, () => ++lastNumber);
}

export function pageClauses(sql: SqlWriter, query: MappedQuery): Clauses {
  const { sort, keyset, offset, lock } = query;
  const table = { alias: sql.alias(), resource: query.resource };
  // A join would show its row as it was before the wait for the lock.
  const level = levelOf(sql, table, query, { left: lock ? 0 : MOST_JOINS });
  // Locks taken in one order do not deadlock each other.
  const order =
    sort.length === 0 && lock ? sql.key(table.alias, query.resource.id!).join(', ') : orderSql(sql, table, sort);
  const positions = keyset && sort.map((term) => positionSql(sql, table, term));
  const after = keyset?.after && afterSql(sql, table, sort, keyset.after);
  const skipped = offset && !keyset && !lock ? sql.bind(offset) : undefined;
  const shape = `${shapeOf(level)}|${order}|${keyset && after}|${Boolean(keyset)}|${skipped}|${query.limit}|${query.total}|${lock}`;
  return { shape, order, positions, after, offset: skipped, ...level };
}

export function childClauses(sql: SqlWriter, { relation, query }: MappedInclude, parentIds: readonly Id[]): Clauses {
  const joined = joinOf(sql, relation);
  const where = keyIn(sql, joined.parentLink, relation.owner.id!, parentIds);
  const level = levelOf(sql, joined, query, { left: MOST_JOINS });
  const order = query.sort.length > 0 ? orderSql(sql, joined, query.sort) : joined.naturalOrder;
  const shape = `${numberOf(relation)}|${where}|${shapeOf(level)}|${order}|${query.limit}`;
  return { shape, order, parents: { relation, joined, where }, ...level };
}

function levelOf(sql: SqlWriter, table: Table, query: MappedQuery, budget: { left: number }): Level {
  const where = conditionSql(sql, table, query.where);
  const joins: Level['joins'] = [];
  for (const { relation, query: target } of query.includes) {
    if (!relation.foreignKey || budget.left === 0) continue;
    budget.left--;
    joins.push({ relation, ...levelOf(sql, { alias: sql.alias(), resource: relation.target }, target, budget) });
  }
  return { query, table, where, joins };
}

function shapeOf({ query, where, joins }: Level): string {
  let shape = `${numberOf(query.resource)}:`;
  for (const field of query.fields) shape += `${numberOf(field)},`;
  for (const join of joins) shape += `${numberOf(join.relation)}(${shapeOf(join)})`;
  return shape + where;
}
