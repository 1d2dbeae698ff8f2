import type { AggregateQuery, Group, Include, Query } from '../../contract/query.js';
import type { Field, Relation } from '../../contract/resource.js';
import type { Link } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import { partsOf, splitId } from '../../resource/ids.js';
import { keyIn, tupleIn } from './comparisons.js';
import { conditionSql } from './conditions.js';
import { joinOf } from './joins.js';
import { scalarOf, type Table } from './operands.js';
import { afterSql, orderSql, reachedValueSql } from './ordering.js';
import type { SqlWriter } from './sql-writer.js';

/** Selects expressions as text, under the names `<prefix>0`, `<prefix>1` and so on. */
function asText(expressions: readonly string[], prefix: string): string[] {
  return expressions.map((expression, index) => `(${expression})::text as ${prefix}${index}`);
}

function matching(
  sql: SqlWriter,
  { resource, where }: Pick<Query, 'resource' | 'where'>,
): { table: Table; rows: string } {
  const table = { alias: sql.alias(), resource };
  const conditions = [...sql.scope(table.alias, resource), conditionSql(sql, table, where)];
  return { table, rows: `from ${sql.table(resource.metadata!)} ${table.alias} where ${conditions.join(' and ')}` };
}

/** The keys (`k0`…) and positions (`p0`…) of a page, with its lock. */
export function keysSql(sql: SqlWriter, query: Query): string {
  const { sort, keyset, limit, lock } = query;
  const { table, rows } = matching(sql, query);
  const key = sql.key(table.alias, query.resource.id!);
  const positions = keyset ? sort.map((term) => reachedValueSql(sql, table, term)) : [];
  return [
    `select ${[...asText(key, 'k'), ...asText(positions, 'p')].join(', ')} ${rows}`,
    keyset?.after ? `and ${afterSql(sql, table, sort, keyset.after)}` : '',
    // Locks taken in one order do not deadlock each other.
    `order by ${sort.length > 0 ? orderSql(sql, table, sort) : key.join(', ')}`,
    limit === undefined ? '' : `limit ${limit}`,
    lock ? 'for no key update' : '',
  ].join(' ');
}

/** The keys of each parent (`p0`…) and of its children (`k0`…), in order. */
export function childKeysSql(
  sql: SqlWriter,
  { relation, query }: Include,
  parents: readonly Id[],
  most: number,
): string {
  const child = joinOf(sql, relation);
  const conditions = [
    keyIn(sql, child.parentLink, relation.owner.id!, parents),
    ...sql.scope(child.alias, relation.target, relation),
    conditionSql(sql, child, query.where),
  ];
  const key = sql.key(child.alias, relation.target.id!);
  const order = query.sort.length > 0 ? orderSql(sql, child, query.sort) : child.naturalOrder;
  const place = `row_number() over (partition by ${child.parentLink.join(', ')} order by ${order}) as place`;
  const ranked = `select ${[...asText(child.parentLink, 'p'), ...asText(key, 'k'), place].join(', ')} from ${child.from} where ${conditions.join(' and ')}`;
  return `select * from (${ranked}) ranked ${query.limit === undefined ? '' : `where place <= ${query.limit}`} order by place limit ${most}`;
}

export function estimateSql(sql: SqlWriter, query: Query): string {
  return `explain (format json) select 1 ${matching(sql, query).rows}`;
}

/** Each group's values (`g0`…), `count` and metrics (`m0`…). A composite key takes a value for each of its columns. */
export function aggregateSql(sql: SqlWriter, query: AggregateQuery): string {
  const { table, rows } = matching(sql, query);
  const groups = query.groups.flatMap((group) =>
    partsOf(group.field).map((field) => groupSql(sql, table, { ...group, field }, query.timeZone)),
  );
  const inputs = [...groups, ...query.metrics.map((metric) => scalarOf(sql, table, metric))].map(
    (value, index) => `${value} as v${index}`,
  );
  const keys = groups.map((_group, index) => `v${index}`);
  const metrics = query.metrics.map(({ function: name, field }, index) => {
    const value = `v${groups.length + index}`;
    // A sum of `real` values is itself only a `real`.
    return `${name}(${field.type === 'float' && (name === 'sum' || name === 'avg') ? `${value}::text::float8` : value})`;
  });
  const grouping = keys.length > 0 ? `group by ${keys.join(', ')} order by ${keys.join(', ')}` : '';
  const outputs = [...asText(keys, 'g'), 'count(*)::text as count', ...asText(metrics, 'm')];
  return `select ${outputs.join(', ')} from (select ${inputs.join(', ') || '1'} ${rows}) matching ${grouping} limit ${query.limit}`;
}

function groupSql(sql: SqlWriter, table: Table, group: Group, timeZone: string): string {
  const value = reachedValueSql(sql, table, group);
  if (!group.bucket) return value;
  const zoned = /tz|with time zone/.test(
    (group.field.column?.type ?? group.field.mapping!.columnTypes[0]!).replace('without time zone', ''),
  );
  const local =
    group.field.type === 'date'
      ? `${value}::timestamp`
      : `${value}${zoned ? '' : " at time zone 'UTC'"} at time zone ${sql.bind(timeZone)}`;
  return `to_char(date_trunc('${group.bucket}', ${local}), 'YYYY-MM-DD${group.bucket === 'hour' ? '"T"HH24:00:00' : ''}')`;
}

export function insertLinksSql(sql: SqlWriter, relation: Relation, links: readonly Link[]): string {
  const { columns, parts, tuples } = pivotRows(relation, links);
  const rows = tuples.map((tuple) => `(${tuple.map((value, index) => sql.value(parts[index]!, value)).join(', ')})`);
  return `insert into ${sql.pivot(relation)} (${columns.map((name) => sql.name(name)).join(', ')}) values ${rows.join(', ')} on conflict do nothing`;
}

export function deleteLinksSql(sql: SqlWriter, relation: Relation, links: readonly Link[]): string {
  const { columns, parts, tuples } = pivotRows(relation, links);
  return `delete from ${sql.pivot(relation)} where ${tupleIn(
    sql,
    columns.map((name) => sql.name(name)),
    parts,
    tuples,
  )}`;
}

function pivotRows(
  { mapping, owner, target }: Relation,
  links: readonly Link[],
): { columns: string[]; parts: Field[]; tuples: unknown[][] } {
  const valuesOf = (key: Field, id: Id): unknown[] => (key.parts ? splitId(id as string) : [id]);
  return {
    columns: [...mapping.joinColumns, ...mapping.inverseJoinColumns],
    parts: [...partsOf(owner.id!), ...partsOf(target.id!)],
    tuples: links.map(({ from, to }) => [...valuesOf(owner.id!, from), ...valuesOf(target.id!, to)]),
  };
}
