import type { Test } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { partsOf, splitId } from '../../resource/ids.js';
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
  const values = keyValuesSql(sql, columns, key);
  return key.parts
    ? sql.dialect.tupleIn(sql, values, key.parts, (ids as string[]).map(splitId))
    : sql.dialect.oneOf(sql, values[0]!, key, ids);
}

/** The columns of a key, as the values that answers show. */
function keyValuesSql(sql: SqlContext, columns: readonly string[], key: Field): string[] {
  return partsOf(key).map((part, index) => sql.dialect.column(part, columns[index]!));
}

/** Selects the columns of a key as text, under the names `<prefix>0`, `<prefix>1` and so on. */
export function keyAsText(sql: SqlContext, columns: readonly string[], key: Field, prefix: string): string[] {
  return keyValuesSql(sql, columns, key).map(
    (value, index) => `${sql.dialect.asText(value, partsOf(key)[index])} as ${prefix}${index}`,
  );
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
