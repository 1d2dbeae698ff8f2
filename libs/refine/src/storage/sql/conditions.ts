import { JsonNumber } from '../../contract/json-number.js';
import type { Comparison, Condition, Hop } from '../../contract/query.js';
import type { Field, Relation } from '../../contract/resource.js';
import { lacksIndex } from '../link-indexes.js';
import { keyIn, valueTest } from './comparisons.js';
import { indirectComparisonSql } from './indirect-keys.js';
import { equal, type Joined, joinOf, linkSql, withParentKey } from './joins.js';
import { jsonKeyName } from './json-key-name.js';
import { columnOf, jsonPathOf, type Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

/** A condition as SQL. Relations become `exists`, so no row is ever repeated. */
export function conditionSql(sql: SqlWriter, table: Table, condition: Condition): string {
  switch (condition.kind) {
    case 'and':
    case 'or': {
      const members = condition.conditions.map((member) => conditionSql(sql, table, member));
      return members.length > 0 ? `(${members.join(` ${condition.kind} `)})` : String(condition.kind === 'and');
    }
    case 'not': {
      const inner = condition.condition;
      const neverUnknown =
        (inner.kind === 'related' && inner.relation !== table.through?.pivot.links) ||
        (inner.kind === 'comparison' && inner.test === 'null');
      // A plain `not` of SQL's unknown is unknown, which would lose the null rows from both sides.
      return neverUnknown
        ? `not (${conditionSql(sql, table, inner)})`
        : `(${conditionSql(sql, table, inner)}) is not true`;
    }
    case 'related':
      if (condition.count)
        return valueTest(
          sql,
          countSql(sql, table, { relation: condition.relation, where: condition.condition }),
          condition.count,
        );
      if (condition.relation === table.through?.pivot.links) return ownLinkSql(sql, table.through, condition.condition);
      return `exists (select 1 ${relatedRowsSql(sql, table, condition.relation, condition.condition, false).sql})`;
    case 'comparison':
      return comparisonSql(sql, table, condition);
  }
}

/** A condition on the pivot row that is joined. Of several that link the same two records, the first stands for all. */
function ownLinkSql(sql: SqlWriter, { alias, pivot }: NonNullable<Table['through']>, where: Condition): string {
  const { resource, from, to, repeats } = pivot;
  const passes = (row: string): string =>
    [...sql.scope(row, resource), conditionSql(sql, { alias: row, resource }, where)].join(' and ');
  if (!repeats) return `(${passes(alias)})`;
  const other = sql.alias();
  const pairOf = (row: string): string[] => [from, to].flatMap(({ foreignKey }) => sql.key(row, foreignKey));
  const keyOf = (row: string): string => `(${sql.key(row, resource.id).join(', ')})`;
  const earlier = `${equal(pairOf(other), pairOf(alias))} and ${keyOf(other)} < ${keyOf(alias)} and ${passes(other)}`;
  return `(${passes(alias)} and not exists (select 1 from ${sql.rows(resource.metadata)} ${other} where ${earlier}))`;
}

/** The `from` and `where` of the rows that a relation reaches from one parent. `exists` needs no `distinct`. */
export function relatedRowsSql(
  sql: SqlWriter,
  parent: Table,
  relation: Relation,
  where: Condition,
  distinct = true,
): { sql: string; target: Joined } {
  const target = joinOf(sql, relation);
  const { through } = target;
  const table =
    through && !distinct ? { ...target, through: { ...through, pivot: { ...through.pivot, repeats: false } } } : target;
  const conditions = [
    linkSql(sql, parent, relation, target),
    ...sql.scope(target.alias, relation.target, relation),
    conditionSql(sql, table, where),
  ];
  return { sql: `from ${target.from} where ${conditions.join(' and ')}`, target };
}

/** The `from` and `where` of the rows that a relation reaches from any parent, and the columns of that parent's key. */
export function allRelatedRowsSql(sql: SqlWriter, { relation, where }: Hop): { rows: string; parentLink: string[] } {
  const target = withParentKey(sql, relation, joinOf(sql, relation));
  const conditions = [...sql.scope(target.alias, relation.target, relation), conditionSql(sql, target, where)];
  return { rows: `from ${target.from} where ${conditions.join(' and ')}`, parentLink: target.parentLink };
}

/** The number of rows that a relation reaches from one parent. With no index, one pass counts for all the parents. */
export function countSql(sql: SqlWriter, parent: Table, counted: Hop): string {
  const { relation, where } = counted;
  if (!lacksIndex(relation)) return `(select count(*) ${relatedRowsSql(sql, parent, relation, where).sql})`;
  const { rows, parentLink } = allRelatedRowsSql(sql, counted);
  const keys = parentLink.map((column, index) => `${column} as k${index}`);
  const counts = `(select ${keys.join(', ')}, count(*) as amount ${rows} group by ${parentLink.join(', ')}) counts`;
  const found = parentLink.map((_column, index) => `counts.k${index}`);
  const sought = sql.key(parent.alias, relation.owner.id!);
  const amount =
    sql.dialect.amountAt?.(counts, found, sought) ?? `(select amount from ${counts} where ${equal(sought, found)})`;
  return `coalesce(${amount}, 0)`;
}

function comparisonSql(sql: SqlWriter, table: Table, comparison: Comparison): string {
  const { field, test } = comparison;
  const path = jsonPathOf(comparison);
  if (path) return jsonComparisonSql(sql, table, path, comparison);
  if (test === 'null')
    return `(${leavesOf(field)
      .map((leaf) => `${columnOf(sql, table, leaf)} is null`)
      .join(' and ')})`;
  if (field.indirect)
    return indirectComparisonSql(sql, table, comparison, (other, direct) => comparisonSql(sql, other, direct));
  if (field.parts) return keyIn(sql, sql.key(table.alias, field), field, [comparison.value].flat());
  const column = columnOf(sql, table, field);
  if (field.array) return sql.dialect.insideArray(sql, column, comparison);
  const exact = valueTest(sql, sql.dialect.column(field, column), comparison);
  return narrowed(sql.dialect.columnRanges?.(sql, column, comparison), exact);
}

function jsonComparisonSql(sql: SqlWriter, table: Table, path: readonly string[], comparison: Comparison): string {
  const { jsonIndexing } = sql.dialect;
  const json = columnOf(sql, table, comparison.field);
  const exact = sql.dialect.insideJson(sql, json, path, withAllDigits(comparison));
  if (!comparison.indexed) return exact;
  const keys = jsonIndexing
    .keys(json, path)
    .map((key) => (key.column ? `${table.alias}.${sql.name(jsonKeyName(path, key.column.suffix))}` : key.sql));
  return narrowed(jsonIndexing.test(sql, keys, comparison), exact);
}

/** An index finds the rows that may pass, and the exact test decides. */
function narrowed(indexed: string | undefined, exact: string): string {
  return indexed ? `(${indexed} and ${exact})` : exact;
}

/** A `number` inside JSON is otherwise compared as a double, to which neighbouring large numbers are the same. */
function withAllDigits(comparison: Comparison): Comparison {
  const { field, value } = comparison;
  const isLong = (item: unknown): boolean => item instanceof JsonNumber || Math.abs(item as number) >= 2 ** 53;
  if (field.type !== 'float' || ![value].flat().some(isLong)) return comparison;
  return { ...comparison, field: { ...field, type: 'json', toEntity: undefined } };
}

/** The fields that have columns, of one that is spread over several. */
function leavesOf(field: Field): readonly Field[] {
  if (field.type !== 'embedded' || field.column) return field.parts ?? [field];
  return field.shape!.fields.filter((inner) => inner.source === 'stored').flatMap(leavesOf);
}
