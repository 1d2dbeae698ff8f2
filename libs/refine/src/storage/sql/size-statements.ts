import type { Field, KeyedMappedResource } from '../../contract/resource.js';
import { CHUNK_BYTES, CHUNK_ROWS } from '../../contract/sizes.js';
import type { Id } from '../../contract/values.js';
import type { MappedQuery } from '../mapped-query.js';
import { mayBeLarge } from '../read-bounds.js';
import { keyAsText, keyIn } from './comparisons.js';
import { equal } from './joins.js';
import { orderSql } from './ordering.js';
import type { SqlWriter } from './sql-writer.js';
import { matching } from './statements.js';

/** Those of some fields whose columns are worth measuring, one for each column. */
export function largeColumnsOf(fields: readonly Field[]): Field[] {
  const stored = (field: Field): Field[] => (field.column ? [field] : (field.shape?.fields.flatMap(stored) ?? []));
  const large = fields
    .flatMap(stored)
    .filter((field) => !field.primary && !field.indirect && (mayBeLarge(field) || field.column!.path));
  return [...new Map(large.map((field) => [field.column!.name, field])).values()];
}

function bytesSql(sql: SqlWriter, alias: string, columns: readonly Field[]): string {
  const lengths = columns.map((field) => {
    const column = sql.column(alias, field);
    const isBytes = field.type === 'binary' && !field.array && !field.column!.path;
    return `coalesce(octet_length(${isBytes ? column : sql.dialect.asText(column)}), 0)`;
  });
  return lengths.join(' + ') || '0';
}

/** Some outputs of the rows of a page, which is cut before anything is measured. */
function pageSql(sql: SqlWriter, query: MappedQuery, limit: number, outputs: (alias: string) => string[]): string {
  const { table, rows } = matching(sql, query);
  const order = query.sort.length > 0 ? ` order by ${orderSql(sql, table, query.sort)}` : '';
  const offset = query.offset ? ` offset ${query.offset}` : '';
  return `select ${outputs(table.alias).join(', ')} ${rows}${order} limit ${limit}${offset}`;
}

function keysOfPageSql(sql: SqlWriter, query: MappedQuery, limit: number): string {
  return pageSql(sql, query, limit, (alias) => named(sql.key(alias, query.resource.id!)));
}

function named(key: readonly string[]): string[] {
  return key.map((column, index) => `${column} as k${index}`);
}

/** The condition that a row is on a query's page, and that the whole page is no larger than a chunk. */
export function onSmallPageSql(sql: SqlWriter, alias: string, query: MappedQuery, columns: readonly Field[]): string {
  const { id, metadata } = query.resource;
  const row = sql.alias();
  const key = sql.key(row, id!);
  const names = key.map((_column, index) => `k${index}`);
  const page = keysOfPageSql(sql, query, Math.min(query.limit ?? Infinity, CHUNK_ROWS + 1));
  const totals = `sum(${bytesSql(sql, row, columns)}) over () as bytes, sum(1) over () as found`;
  const onPage = equal(
    key,
    names.map((name) => `page.${name}`),
  );
  const sized = `select ${named(key).join(', ')}, ${totals} from (${page}) page join ${sql.rows(metadata)} ${row} on ${onPage}`;
  const isSmall = `bytes <= ${CHUNK_BYTES} and found <= ${CHUNK_ROWS}`;
  return `(${sql.key(alias, id!).join(', ')}) in (select ${names.join(', ')} from (${sized}) sized where ${isSmall})`;
}

/** The `bytes` of a query's page, for rows that cannot be looked up by key. */
export function pageBytesSql(sql: SqlWriter, query: MappedQuery, columns: readonly Field[]): string {
  const limit = query.limit ?? Number.MAX_SAFE_INTEGER;
  const page = pageSql(sql, query, limit, (alias) => [`${bytesSql(sql, alias, columns)} as bytes`]);
  return `select sum(bytes) as bytes from (${page}) page`;
}

/** The key (`k0`…) and the `bytes` of each of some rows. */
export function rowBytesSql(
  sql: SqlWriter,
  { id, metadata }: KeyedMappedResource,
  columns: readonly Field[],
  ids: readonly Id[],
): string {
  const row = sql.alias();
  const key = sql.key(row, id);
  const outputs = [...keyAsText(sql, key, id, 'k'), `${bytesSql(sql, row, columns)} as bytes`];
  return `select ${outputs.join(', ')} from ${sql.rows(metadata)} ${row} where ${keyIn(sql, key, id, ids)}`;
}
