import type { Condition } from '../../contract/query.js';
import type { Relation } from '../../contract/resource.js';
import { comparisonSql } from './comparisons.js';
import { equal, type Joined, joinOf, linkSql } from './joins.js';
import type { Table } from './operands.js';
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
  const pairOf = (row: string): string[] => [from, to].flatMap(({ foreignKey }) => sql.key(row, foreignKey!));
  const keyOf = (row: string): string => `(${sql.key(row, resource.id!).join(', ')})`;
  const earlier = `${equal(pairOf(other), pairOf(alias))} and ${keyOf(other)} < ${keyOf(alias)} and ${passes(other)}`;
  return `(${passes(alias)} and not exists (select 1 from ${sql.table(resource.metadata!)} ${other} where ${earlier}))`;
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
