import { IsolationLevel } from '@mikro-orm/core';
import type { FieldType } from '#wire';
import { jsonTypeOf, stringifyJson } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import { keepPostgresArrayElements } from '../../patches/orm-lossy-values.js';
import { zoneOfOrm } from '../../resource/orm-zone.js';
import { searchPattern } from '../search-text.js';
import { inList, LIKES, SIGNS, valueTest } from '../sql/comparisons.js';
import type { SqlContext, SqlDialect, TextTest, ValueTest } from '../sql/dialect.js';
import { foreignKeys } from './foreign-keys.js';
import { withCurrentRows } from './isolation.js';
import { metrics } from './metrics.js';
import { withRowLocks } from './row-locks.js';
import { arrayLiteral, castTypeOf, timestampOf, toSqlText } from './values.js';
import { postgresServer } from './server.js';

/** The ORM keeps these in an array of text unless told otherwise, where 9 would come after 10. */
const ELEMENT_TYPES: Partial<Record<FieldType, string>> = {
  integer: 'float8',
  float: 'float8',
  bigint: 'numeric',
  decimal: 'numeric',
  timestamp: 'timestamptz',
};

export const dialect: SqlDialect = {
  ignoresNameCase: false,
  nullsLargest: true,
  seeksRows: true,
  hasCursors: true,
  // PGlite runs in this process, where nothing can interrupt it.
  interrupts: (em) => em.getPlatform().supportsConnectionSessionContext(),
  exactForeignKeys: true,
  checksEachRow: false,
  tellsTakenValues: true,
  mixedInserts: true,
  lock: 'for no key update',
  withRowLocks,
  isolation: IsolationLevel.READ_COMMITTED,
  withCurrentRows,
  skipsRows: true,
  returnsViewKeys: true,
  hasOneConnection: (em) => !em.getPlatform().supportsConnectionSessionContext(),

  open: async (em) => keepPostgresArrayElements(em.getPlatform(), arrayLiteral),
  server: postgresServer,
  foreignKeys,
  findView: (sql, { table }) => `select 1 from pg_class where relkind = 'v' and oid = to_regclass(${sql.bind(table)})`,
  findIndex: (sql, { table }, column) =>
    `select 1 from pg_index join pg_attribute on attrelid = indrelid and attnum = indkey[0]
      where indrelid = to_regclass(${sql.bind(table)}) and attname = ${sql.bind(column)} and indisvalid and indpred is null`,
  // The object does not depend on the outer row, so it is made once, and a key is found in it by a binary search.
  amountAt: (subquery, keys, sought) =>
    `((select jsonb_object_agg(row(${keys.join(', ')})::text, amount) from ${subquery}) -> row(${sought.join(', ')})::text)::bigint`,
  obstacle: () => undefined,

  value: (sql, field, value) => sql.bind(toSqlText(field, value, sql.platform)),
  column: ({ capacity, array }, column) => (capacity.comparedAsText ? `${column}::text${array ? '[]' : ''}` : column),
  // A cast may differ from what the driver is sent: it gives an `inet` its netmask.
  asText: (expression, field) =>
    field?.type === 'text' && (field.capacity.otherType || !/^(text|varchar)/.test(field.column?.type ?? 'text'))
      ? `case when ${expression} is not null then concat(${expression}) end`
      : `(${expression})::text`,
  fromText: (field, text) => (field.column?.type === 'bytea' ? Buffer.from(text.slice(2), 'hex') : text),
  timestampOf,
  position: (sql, _field, text) => sql.bind(text),

  equals: (sql, expression, field, value) => `${expression} = ${sql.value(field, value)}`,
  oneOf: (sql, expression, field, values) =>
    field.mapping?.hasConvertToDatabaseValueSQL
      ? inList(sql, expression, field, values)
      : `${expression} = any(${listOf(sql, field, values)})`,

  /** Arrays rather than a list of rows, which PostgreSQL would nest until its stack ran out. */
  tupleIn(sql, columns, parts, tuples) {
    const arrays = parts.map((part, index) => {
      const values = tuples.map((tuple) => tuple[index]);
      return `${listOf(sql, part, values)}::${keyTypeOf(part)}[]`;
    });
    const compared = columns.map((column, index) => (parts[index]!.type === 'enum' ? `${column}::text` : column));
    return `(${compared.join(', ')}) in (select * from unnest(${arrays.join(', ')}))`;
  },

  textTest(sql, expression, test, text, field) {
    if (test !== 'fulltext') return patternTest(sql, `${expression}::text`, test, text);
    const language = (field.mapping!.customType as { regconfig?: string } | undefined)?.regconfig ?? 'simple';
    const query = `plainto_tsquery(${sql.bind(language)}::regconfig, ${sql.bind(text)})`;
    // A stop word leaves an empty query, which would match nothing.
    return `(${expression} @@ ${query} or numnode(${query}) = 0)`;
  },

  insideArray(sql, stored, comparison) {
    const { field, test, value } = comparison;
    const column = dialect.column(field, stored);
    const cast = field.column?.type === 'text[]' ? ELEMENT_TYPES[field.type] : undefined;
    if (!cast && (test === 'eq' || test === 'in')) return `${column} && ${listOf(sql, field, [value].flat())}`;
    const element = sql.alias();
    return `exists (select 1 from unnest(${column}) ${element} where ${valueTest(sql, cast ? `${element}::${cast}` : element, comparison)})`;
  },

  insideJson(sql, column, path, comparison) {
    const { field, test } = comparison;
    const found = sql.alias();
    const steps = path.map((key) => `.${JSON.stringify(key)}`).join('');
    const jsonPath = sql.bind(`lax $${steps}${test === 'null' ? '' : '[*]'}`);
    const some = (condition: string): string =>
      `exists (select 1 from jsonb_path_query(${jsonbOf(field, column)}, ${jsonPath}::jsonpath) ${found} where ${condition})`;
    if (test === 'null') return `not ${some(`${found} <> 'null'`)}`;
    return some(
      field.type === 'json' ? jsonTest(sql, found, comparison) : valueTest(sql, typedJson(field, found), comparison),
    );
  },

  jsonValue(sql, column, path, field) {
    // `#>` would take a key that is a number for a place in an array, as no filter does.
    const steps = path.some((key) => /^\s*[+-]?\d+$/.test(key))
      ? path.map((key) => `-> ${sql.bind(key)}::text`).join(' ')
      : `#> ${sql.bind(arrayLiteral(path))}::text[]`;
    const json = `nullif(${jsonbOf(field, column)} ${steps}, 'null')`;
    return field.type === 'json' ? json : typedJson(field, json);
  },
  jsonIndexing: {
    keys: (column, path) => [{ sql: `(${column} #> '{${path.map((key) => `"${key}"`).join(',')}}')` }],
    test: (sql, [key], comparison) => jsonTest(sql, key!, comparison),
  },

  sortKeys: (_field, expression) => [expression],
  distinctions: () => [],
  groupValue: (expression) => expression,
  ...metrics,

  bucket(sql, { field, bucket }, value, zone) {
    // The column tells whether it has a zone, as an entity for an old table often does not.
    const moment = (): string =>
      `case pg_typeof(${value} + interval '0') when 'timestamptz'::regtype then ${value}::timestamptz ` +
      `else ${value}::timestamp at time zone ${sql.bind(field.column?.path ? 'UTC' : zoneOfOrm(sql.platform))} end`;
    const local = field.type === 'date' ? `${value}::timestamp` : `${moment()} at time zone ${sql.bind(zone.name)}`;
    return `to_char(date_trunc('${bucket}', ${local}), 'YYYY-MM-DD${bucket === 'hour' ? '"T"HH24:00:00' : ''}')`;
  },
  epochSeconds: undefined,

  skipExisting: () => 'on conflict do nothing',
  nextSerial: () => 'default',
  estimate: {
    explain: 'explain (format json)',
    rowsIn: (row) => (row as { 'QUERY PLAN': [{ Plan: { 'Plan Rows': number } }] })['QUERY PLAN'][0].Plan['Plan Rows'],
  },
};

/** The type by which a column of a key is compared. Its entity may not know that it is a `citext`. */
function keyTypeOf({ type, column, capacity }: Field): string {
  if (type === 'enum') return 'text';
  return capacity.caseless && !capacity.collated && !column!.type.endsWith('citext') ? 'citext' : castTypeOf(column!);
}

/** An array of JSON values has no cast. */
function jsonbOf({ column: stored }: Field, column: string): string {
  return /^jsonb?\[]$/.test(stored?.type ?? '') && !stored!.path ? `to_jsonb(${column})` : `${column}::jsonb`;
}

function listOf(sql: SqlContext, field: Field, values: readonly unknown[]): string {
  return sql.bind(arrayLiteral(values.map((value) => toSqlText(field, value, sql.platform))));
}

function patternTest(sql: SqlContext, expression: string, test: TextTest, text: string): string {
  if (test === 'ieq') return `lower(${expression}) = lower(${sql.bind(text)})`;
  if (test === 'match') return `${expression} ~ ${sql.bind(text)}`;
  if (test === 'search') {
    // An escape names a character by the database's own encoding, and only these two number them as Unicode does.
    const escape = (character: string): string => `\\U${character.codePointAt(0)!.toString(16).padStart(8, '0')}`;
    return `case when (select getdatabaseencoding() in ('UTF8', 'LATIN1')) then ${expression} ~ ${sql.bind(searchPattern(text, escape))} else ${patternTest(sql, expression, 'icontains', text)} end`;
  }
  const { anyCase, before, after } = LIKES[test]!;
  const pattern = `${before ? '%' : ''}${text.replace(/[\\%_]/g, '\\$&')}${after ? '%' : ''}`;
  return `${expression} ${anyCase ? 'ilike' : 'like'} ${sql.bind(pattern)}`;
}

/** Gives a JSON value of an embeddable the type of its field. */
function typedJson(field: Field, json: string): string {
  const enumType = typeof field.values?.[0] === 'number' ? 'int' : 'text';
  const type =
    field.type === 'float' ? 'float8' : field.type === 'enum' ? enumType : castTypeOf(field.column!).replace('[]', '');
  return `cast(${json} #>> '{}' as ${type})`;
}

function jsonTest(sql: SqlContext, json: string, { test, value }: ValueTest): string {
  const values = [value].flat();
  const bound = (item: unknown): string => `${sql.bind(stringifyJson(item))}::text::jsonb`;
  if (test === 'eq' || test === 'in')
    return `${json} = any(${sql.bind(arrayLiteral(values.map((item) => stringifyJson(item))))}::text[]::jsonb[])`;
  const ofSameType = `jsonb_typeof(${json}) = ${sql.bind(jsonTypeOf(values[0]))}`;
  if (SIGNS[test]) return `${ofSameType} and ${json} ${SIGNS[test]} ${bound(value)}`;
  if (test === 'between') return `${ofSameType} and ${json} between ${bound(values[0])} and ${bound(values[1])}`;
  return `${ofSameType} and ${patternTest(sql, `(${json} #>> '{}')`, test as TextTest, value as string)}`;
}
