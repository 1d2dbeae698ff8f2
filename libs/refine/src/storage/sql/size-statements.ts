import type { Field, KeyedMappedResource } from '../../contract/resource.js';
import { CHUNK_BYTES, CHUNK_ROWS } from '../../contract/sizes.js';
import type { Id } from '../../contract/values.js';
import type { MappedQuery } from '../mapped-query.js';
import { mayBeLarge } from '../read-bounds.js';
import { keyAsText, keyIn } from './comparisons.js';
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

function bytesSql(sql: SqlWriter, columns: readonly Field[], nameOf: (field: Field, index: number) => string): string {
  const lengths = columns.map((field, index) => {
    const column = nameOf(field, index);
    const isBytes = field.type === 'binary' && !field.array && !field.column!.path;
    return `coalesce(octet_length(${isBytes || sql.dialect.measuresAnyValue ? column : sql.dialect.asText(column)}), 0)`;
  });
  return lengths.join(' + ') || '0';
}

/** A page with its `key` (`k0`…), and the size of one of its rows. The page is cut before anything is measured. */
function pageSql(
  sql: SqlWriter,
  query: MappedQuery,
  columns: readonly Field[],
  limit: number,
  key?: Field,
): { from: string; bytes: string } {
  const { table, rows } = matching(sql, query);
  const outputs = [
    ...(key ? sql.key(table.alias, key) : []).map((column, index) => `${column} as k${index}`),
    ...columns.map((field, index) => `${sql.column(table.alias, field)} as c${index}`),
  ];
  const order = query.sort.length > 0 ? ` order by ${orderSql(sql, table, query.sort)}` : '';
  const offset = query.offset ? ` offset ${query.offset}` : '';
  return {
    from: `from (select ${outputs.join(', ')} ${rows}${order} limit ${limit}${offset}) page`,
    bytes: bytesSql(sql, columns, (_field, index) => `c${index}`),
  };
}

/** The condition that a row is on a query's page, and that the whole page is no larger than a chunk. */
export function onSmallPageSql(sql: SqlWriter, alias: string, query: MappedQuery, columns: readonly Field[]): string {
  const { resource, limit = Infinity } = query;
  const key = sql.key(alias, resource.id!);
  const names = key.map((_column, index) => `k${index}`).join(', ');
  const { from, bytes } = pageSql(sql, query, columns, Math.min(limit, CHUNK_ROWS + 1), resource.id);
  const sized = `select ${names}, sum(${bytes}) over () as bytes, sum(1) over () as found ${from}`;
  const isSmall = `bytes <= ${CHUNK_BYTES} and found <= ${CHUNK_ROWS}`;
  return `(${key.join(', ')}) in (select ${names} from (${sized}) sized where ${isSmall})`;
}

/** The `bytes` of a query's page, for rows that cannot be looked up by key. */
export function pageBytesSql(sql: SqlWriter, query: MappedQuery, columns: readonly Field[]): string {
  const { from, bytes } = pageSql(sql, query, columns, query.limit ?? Number.MAX_SAFE_INTEGER);
  return `select sum(${bytes}) as bytes ${from}`;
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
  const outputs = [
    ...keyAsText(sql, key, id, 'k'),
    `${bytesSql(sql, columns, (field) => sql.column(row, field))} as bytes`,
  ];
  return `select ${outputs.join(', ')} from ${sql.rows(metadata)} ${row} where ${keyIn(sql, key, id, ids)}`;
}
