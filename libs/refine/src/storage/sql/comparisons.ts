import type { Test } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { splitId } from '../../resource/ids.js';
import type { SqlContext, TextTest, ValueTest } from './dialect.js';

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

/** Whether some columns hold one of these ids. */
export function keyIn(sql: SqlContext, columns: readonly string[], key: Field, ids: readonly unknown[]): string {
  return key.parts
    ? sql.dialect.tupleIn(sql, columns, key.parts, (ids as string[]).map(splitId))
    : sql.dialect.oneOf(sql, columns[0]!, key, ids);
}

export function valueTest(sql: SqlContext, expression: string, { field, test, value }: ValueTest): string {
  if (test === 'eq') return sql.dialect.equals(sql, expression, field, value);
  if (SIGNS[test]) return `${expression} ${SIGNS[test]} ${sql.value(field, value)}`;
  const values = value as unknown[];
  if (test === 'between')
    return `${expression} between ${sql.value(field, values[0])} and ${sql.value(field, values[1])}`;
  if (test === 'in') return sql.dialect.oneOf(sql, expression, field, values);
  return sql.dialect.textTest(sql, expression, test as TextTest, value as string, field);
}

export function inList(sql: SqlContext, expression: string, field: Field, values: readonly unknown[]): string {
  return `${expression} in (${values.map((value) => sql.value(field, value)).join(', ')})`;
}
