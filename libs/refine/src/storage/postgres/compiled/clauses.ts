import type { Relation } from '../../../contract/resource.js';
import { type Id, remember } from '../../../contract/values.js';
import { keyIn } from '../../sql/comparisons.js';
import { conditionSql } from '../../sql/conditions.js';
import { type Joined, joinOf } from '../../sql/joins.js';
import type { Table } from '../../sql/operands.js';
import { afterSql, orderSql, positionSql } from '../../sql/ordering.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import type { MappedInclude, MappedQuery } from '../../mapped-query.js';
import { isComputed } from './entity-fields.js';
import type { ShownLinks } from './scoped-read.js';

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
  /** The columns of the links that a filter may hide, each with the condition under which it is read. */
  shown?: Map<string, string>;
  joins: (Level & { relation: Relation })[];
}

const numbers = new WeakMap<object, number>();
let lastNumber = 0;

/** Stands for a resource, a relation or a field in a shape. */
export function numberOf(thing: object): number {
  return remember(numbers, thing, () => ++lastNumber);
}

export function pageClauses(sql: SqlWriter, query: MappedQuery, links?: ShownLinks): Clauses {
  const { sort, keyset, offset, lock } = query;
  const table = { alias: sql.alias(), resource: query.resource };
  // A join would show its row as it was before the wait for the lock.
  const level = levelOf(sql, table, query, { left: lock ? 0 : MOST_JOINS }, links);
  // Locks taken in one order do not deadlock each other.
  const order =
    sort.length === 0 && lock ? sql.key(table.alias, query.resource.id!).join(', ') : orderSql(sql, table, sort);
  const positions = keyset && sort.map((term) => positionSql(sql, table, term));
  const after = keyset?.after && afterSql(sql, table, sort, keyset.after);
  const skipped = offset && !keyset && !lock ? sql.bind(offset) : undefined;
  const shape = `${shapeOf(level)}|${order}|${keyset && after}|${Boolean(keyset)}|${skipped}|${query.limit}|${query.total}|${lock}`;
  return { shape, order, positions, after, offset: skipped, ...level };
}

export function childClauses(
  sql: SqlWriter,
  { relation, query }: MappedInclude,
  parentIds: readonly Id[],
  links?: ShownLinks,
): Clauses {
  const joined = joinOf(sql, relation);
  const where = keyIn(sql, joined.parentLink, relation.owner.id!, parentIds);
  const level = levelOf(sql, joined, query, { left: MOST_JOINS }, links);
  const order = query.sort.length > 0 ? orderSql(sql, joined, query.sort) : joined.naturalOrder;
  const shape = `${numberOf(relation)}|${where}|${shapeOf(level)}|${order}|${query.limit}`;
  return { shape, order, parents: { relation, joined, where }, ...level };
}

function levelOf(
  sql: SqlWriter,
  table: Table,
  query: MappedQuery,
  budget: { left: number },
  links?: ShownLinks,
): Level {
  const where = conditionSql(sql, table, query.where);
  const joins: Level['joins'] = [];
  for (const { relation, query: target } of query.includes) {
    if (!relation.foreignKey || budget.left === 0) continue;
    budget.left--;
    joins.push({ relation, ...levelOf(sql, { alias: sql.alias(), resource: relation.target }, target, budget, links) });
  }
  const shown = links?.size && query.fields.some(isComputed) ? shownSql(sql, table, links) : undefined;
  return { query, table, where, shown, joins };
}

function shownSql(sql: SqlWriter, { alias, resource }: Table, links: ShownLinks): Map<string, string> {
  const shown = new Map<string, string>();
  for (const [{ owner, mapping }, condition] of links) {
    if (owner !== resource) continue;
    const text = conditionSql(sql, { alias, resource }, condition);
    for (const name of mapping.fieldNames) shown.set(name, text);
  }
  return shown;
}

function shapeOf({ query, where, shown, joins }: Level): string {
  let shape = `${numberOf(query.resource)}:`;
  for (const field of query.fields) shape += `${numberOf(field)},`;
  for (const join of joins) shape += `${numberOf(join.relation)}(${shapeOf(join)})`;
  if (shown) shape += `[${[...shown].join()}]`;
  return shape + where;
}
