import type { Comparison, Test } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { splitId } from '../../resource/ids.js';
import { columnOf, jsonColumnOf, jsonPathOf, type Table, typedJson } from './operands.js';
import type { SqlWriter } from './sql-writer.js';
import { arrayLiteral, castTypeOf, toSqlText } from './values.js';

const SIGNS: Partial<Record<Test, string>> = { eq: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' };

const LIKES: Partial<Record<Test, [operator: string, before: string, after: string]>> = {
  contains: ['like', '%', '%'],
  startswith: ['like', '', '%'],
  endswith: ['like', '%', ''],
  icontains: ['ilike', '%', '%'],
  istartswith: ['ilike', '', '%'],
  iendswith: ['ilike', '%', ''],
};

export function comparisonSql(sql: SqlWriter, table: Table, comparison: Comparison): string {
  const { field, test } = comparison;
  const path = jsonPathOf(comparison);
  if (path) return insideJson(sql, table, comparison, path);
  if (test === 'null')
    return `(${leavesOf(field)
      .map((leaf) => `${columnOf(sql, table, leaf)} is null`)
      .join(' and ')})`;
  if (field.parts)
    return compositeIn(sql, sql.key(table.alias, field), field.parts, [comparison.value].flat() as string[]);
  const column = columnOf(sql, table, field);
  return field.array ? insideArray(sql, column, comparison) : valueTest(sql, column, comparison);
}

/** The fields that have columns, of one that is spread over several. */
function leavesOf(field: Field): readonly Field[] {
  if (field.type !== 'embedded' || field.column) return field.parts ?? [field];
  return field.shape!.fields.filter((inner) => inner.source === 'stored').flatMap(leavesOf);
}

/** Whether some columns hold one of these ids. */
export function keyIn(sql: SqlWriter, columns: readonly string[], key: Field, ids: readonly unknown[]): string {
  return key.parts
    ? compositeIn(sql, columns, key.parts, ids as string[])
    : valueTest(sql, columns[0]!, { field: key, test: 'in', value: ids });
}

function compositeIn(
  sql: SqlWriter,
  columns: readonly string[],
  parts: readonly Field[],
  ids: readonly string[],
): string {
  return tupleIn(sql, columns, parts, ids.map(splitId));
}

/** Arrays rather than a list of rows, which PostgreSQL would nest until its stack ran out. */
export function tupleIn(
  sql: SqlWriter,
  columns: readonly string[],
  parts: readonly Field[],
  tuples: readonly unknown[][],
): string {
  const arrays = parts.map((part, index) => {
    const literal = arrayLiteral(tuples.map((tuple) => toSqlText(part, tuple[index], sql.platform)));
    return `${sql.bind(literal)}::${part.type === 'enum' ? 'text' : castTypeOf(part.column!)}[]`;
  });
  const compared = columns.map((column, index) => (parts[index]!.type === 'enum' ? `${column}::text` : column));
  return `(${compared.join(', ')}) in (select * from unnest(${arrays.join(', ')}))`;
}

function valueTest(
  sql: SqlWriter,
  expression: string,
  { field, test, value }: Pick<Comparison, 'field' | 'test' | 'value'>,
): string {
  if (SIGNS[test]) return `${expression} ${SIGNS[test]} ${sql.value(field, value)}`;
  const values = value as unknown[];
  if (test === 'between')
    return `${expression} between ${sql.value(field, values[0])} and ${sql.value(field, values[1])}`;
  if (test === 'in' && field.mapping?.hasConvertToDatabaseValueSQL)
    return `${expression} in (${values.map((item) => sql.value(field, item)).join(', ')})`;
  if (test === 'in') return `${expression} = any(${listOf(sql, field, values)})`;
  if (test === 'fulltext') {
    const language = (field.mapping!.customType as { regconfig?: string } | undefined)?.regconfig ?? 'simple';
    const query = `plainto_tsquery(${sql.bind(language)}::regconfig, ${sql.bind(value)})`;
    // A stop word leaves an empty query, which would match nothing.
    return `(${expression} @@ ${query} or numnode(${query}) = 0)`;
  }
  return textTest(sql, `${expression}::text`, test, value as string);
}

function textTest(sql: SqlWriter, text: string, test: Test, value: string): string {
  if (test === 'ieq') return `lower(${text}) = lower(${sql.bind(value)})`;
  if (test === 'match') return `${text} ~ ${sql.bind(value)}`;
  const [operator, before, after] = LIKES[test]!;
  return `${text} ${operator} ${sql.bind(before + value.replace(/[\\%_]/g, '\\$&') + after)}`;
}

function listOf(sql: SqlWriter, field: Field, values: readonly unknown[]): string {
  return sql.bind(arrayLiteral(values.map((value) => toSqlText(field, value, sql.platform))));
}

function insideArray(sql: SqlWriter, column: string, comparison: Comparison): string {
  const { field, test, value } = comparison;
  // The ORM keeps numbers in an array of text unless told otherwise.
  const asNumbers = (field.type === 'integer' || field.type === 'float') && field.column?.type === 'text[]';
  if (!asNumbers && (test === 'eq' || test === 'in')) return `${column} && ${listOf(sql, field, [value].flat())}`;
  const element = sql.alias();
  return `exists (select 1 from unnest(${column}) ${element} where ${valueTest(sql, asNumbers ? `${element}::float8` : element, comparison)})`;
}

/** A lax path steps into any array that it meets, so the test is of some element. */
function insideJson(sql: SqlWriter, table: Table, comparison: Comparison, path: readonly string[]): string {
  const { field, test } = comparison;
  const found = sql.alias();
  const steps = path.map((key) => `.${JSON.stringify(key)}`).join('');
  const jsonPath = sql.bind(`lax $${steps}${test === 'null' ? '' : '[*]'}`);
  const some = (condition: string): string =>
    `exists (select 1 from jsonb_path_query(${jsonColumnOf(sql, table, field)}, ${jsonPath}::jsonpath) ${found} where ${condition})`;
  if (test === 'null') return `not ${some(`${found} <> 'null'`)}`;
  return some(
    field.type === 'json' ? jsonTest(sql, found, comparison) : valueTest(sql, typedJson(field, found), comparison),
  );
}

function jsonTest(sql: SqlWriter, json: string, { test, value }: Comparison): string {
  const values = [value].flat();
  const bound = (item: unknown): string => `${sql.bind(JSON.stringify(item))}::text::jsonb`;
  if (test === 'eq' || test === 'in')
    return `${json} = any(${sql.bind(arrayLiteral(values.map((item) => JSON.stringify(item))))}::text[]::jsonb[])`;
  const ofSameType = `jsonb_typeof(${json}) = ${sql.bind(typeof values[0])}`;
  if (SIGNS[test]) return `${ofSameType} and ${json} ${SIGNS[test]} ${bound(value)}`;
  if (test === 'between') return `${ofSameType} and ${json} between ${bound(values[0])} and ${bound(values[1])}`;
  return `${ofSameType} and ${textTest(sql, `(${json} #>> '{}')`, test, value as string)}`;
}
