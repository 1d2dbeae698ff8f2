import { JsonNumber } from '../../contract/json-number.js';
import type { Comparison, Test } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { splitId } from '../../resource/ids.js';
import type { TextTest, ValueTest } from './dialect.js';
import { columnOf, jsonPathOf, type Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

export const SIGNS: Partial<Record<Test, string>> = { lt: '<', lte: '<=', gt: '>', gte: '>=' };

/** Whether a test ignores case, and lets other text come before and after its own. */
export const LIKES: Partial<Record<Test, { anyCase?: true; before?: true; after?: true }>> = {
  contains: { before: true, after: true },
  startswith: { after: true },
  endswith: { before: true },
  icontains: { anyCase: true, before: true, after: true },
  istartswith: { anyCase: true, after: true },
  iendswith: { anyCase: true, before: true },
  ieq: { anyCase: true },
};

export function comparisonSql(sql: SqlWriter, table: Table, comparison: Comparison): string {
  const { field, test } = comparison;
  const path = jsonPathOf(comparison);
  if (path) return sql.dialect.insideJson(sql, columnOf(sql, table, field), path, withAllDigits(comparison));
  if (test === 'null')
    return `(${leavesOf(field)
      .map((leaf) => `${columnOf(sql, table, leaf)} is null`)
      .join(' and ')})`;
  if (field.parts) return keyIn(sql, sql.key(table.alias, field), field, [comparison.value].flat());
  const column = columnOf(sql, table, field);
  return field.array
    ? sql.dialect.insideArray(sql, column, comparison)
    : valueTest(sql, sql.dialect.column(field, column), comparison);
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

/** Whether some columns hold one of these ids. */
export function keyIn(sql: SqlWriter, columns: readonly string[], key: Field, ids: readonly unknown[]): string {
  return key.parts
    ? sql.dialect.tupleIn(sql, columns, key.parts, (ids as string[]).map(splitId))
    : sql.dialect.oneOf(sql, columns[0]!, key, ids);
}

export function valueTest(sql: SqlWriter, expression: string, { field, test, value }: ValueTest): string {
  if (test === 'eq') return sql.dialect.equals(sql, expression, field, value);
  if (SIGNS[test]) return `${expression} ${SIGNS[test]} ${sql.value(field, value)}`;
  const values = value as unknown[];
  if (test === 'between')
    return `${expression} between ${sql.value(field, values[0])} and ${sql.value(field, values[1])}`;
  if (test === 'in') return sql.dialect.oneOf(sql, expression, field, values);
  return sql.dialect.textTest(sql, expression, test as TextTest, value as string, field);
}

export function inList(sql: SqlWriter, expression: string, field: Field, values: readonly unknown[]): string {
  return `${expression} in (${values.map((value) => sql.value(field, value)).join(', ')})`;
}
