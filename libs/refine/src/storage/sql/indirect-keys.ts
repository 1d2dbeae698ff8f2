import type { Comparison } from '../../contract/query.js';
import type { Field, Relation } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { keyIn } from './comparisons.js';
import { discriminatorSql, targetKeySql } from './indirect-values.js';
import type { Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

// The SQL for foreign keys whose columns do not simply hold the target's id: those with `targetKey`, and polymorphic ones.

/** A test of the target's id, in a form that an index of the link can serve. `write` writes an ordinary test. */
export function indirectComparisonSql(
  sql: SqlWriter,
  table: Table,
  comparison: Comparison,
  write: (table: Table, comparison: Comparison) => string,
): string {
  const { relation, id } = comparison.field.indirect!;
  if (!relation.targetKey) {
    const direct = (field: Field): Field => ({ ...field, indirect: undefined, parts: field.parts?.map(direct) });
    const test = write(table, { ...comparison, field: direct(comparison.field) });
    return `(${discriminatorSql(sql, table.alias, relation)[0]} and ${test})`;
  }
  const target = { alias: sql.alias(), resource: relation.target };
  const link = targetKeySql(sql, table.alias, target.alias, relation);
  const test = write(target, { ...comparison, field: id });
  return `exists (select 1 from ${sql.rows(relation.target.metadata)} ${target.alias} where ${link} and ${test})`;
}

/** No foreign key removes the links of a deleted record from the polymorphic end of a pivot table. */
export function deleteAllLinksSql(sql: SqlWriter, relation: Relation, ids: readonly Id[]): string {
  const { column, value } = relation.discriminator!;
  const named = keyIn(
    sql,
    relation.mapping.joinColumns.map((name) => sql.name(name)),
    relation.owner.id!,
    ids,
  );
  return `delete from ${sql.pivot(relation)} where ${sql.name(column)} = ${sql.bind(value)} and ${named}`;
}
