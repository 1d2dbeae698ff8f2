import type { Condition } from '../../contract/query.js';
import type { Relation } from '../../contract/resource.js';
import { comparisonSql } from './comparisons.js';
import { type Joined, joinOf, linkSql } from './joins.js';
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
      const neverUnknown = inner.kind === 'related' || (inner.kind === 'comparison' && inner.test === 'null');
      // A plain `not` of SQL's unknown is unknown, which would lose the null rows from both sides.
      return neverUnknown
        ? `not (${conditionSql(sql, table, inner)})`
        : `(${conditionSql(sql, table, inner)}) is not true`;
    }
    case 'related':
      return `exists (select 1 ${relatedRowsSql(sql, table, condition.relation, condition.condition).sql})`;
    case 'comparison':
      return comparisonSql(sql, table, condition);
  }
}

/** The `from` and `where` of the rows that a relation reaches from one parent. */
export function relatedRowsSql(
  sql: SqlWriter,
  parent: Table,
  relation: Relation,
  where: Condition,
): { sql: string; target: Joined } {
  const target = joinOf(sql, relation);
  const conditions = [
    linkSql(sql, parent, relation, target),
    ...sql.scope(target.alias, relation.target, relation),
    conditionSql(sql, target, where),
  ];
  return { sql: `from ${target.from} where ${conditions.join(' and ')}`, target };
}
