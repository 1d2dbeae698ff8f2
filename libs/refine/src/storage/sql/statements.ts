import type { Field, Relation } from '../../contract/resource.js';
import type { Link } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import { convert } from '../../resource/convert.js';
import { fieldOf, memberOf } from '../../resource/field.js';
import { partsOf, splitId } from '../../resource/ids.js';
import { pivotOf } from '../../resource/pivots.js';
import type { MappedInclude, MappedQuery } from '../mapped-query.js';
import { keyAsText, keyIn } from './comparisons.js';
import { conditionSql } from './conditions.js';
import { equal, joinOf, orderColumnOf, withParentKey } from './joins.js';
import type { Table } from './operands.js';
import { afterSql, orderSql, positionSql } from './ordering.js';
import type { SqlWriter } from './sql-writer.js';

/** The `from` and the `where` of a query's rows. */
export function matching(
  sql: SqlWriter,
  { resource, where }: Pick<MappedQuery, 'resource' | 'where'>,
  lock = false,
): { table: Table; rows: string } {
  const table = { alias: sql.alias(), resource };
  const conditions = [...sql.scope(table.alias, resource), conditionSql(sql, table, where)];
  const from = [`${sql.rows(resource.metadata)} ${table.alias}`];
  // MySQL locks nothing inside a subquery, and the row in the root's table stands for the record at every level.
  if (lock && resource.metadata.tptParent) {
    const root = sql.alias();
    const on = equal(sql.key(root, resource.id!), sql.key(table.alias, resource.id!));
    from.push(`${sql.table(resource.metadata.root)} ${root} on ${on}`);
  }
  return { table, rows: `from ${from.join(' join ')} where ${conditions.join(' and ')}` };
}

/** The keys (`k0`…) and positions (`p0`…) of a page, with its lock. */
export function keysSql(sql: SqlWriter, query: MappedQuery): string {
  const { sort, keyset, offset, limit, lock } = query;
  const { table, rows } = matching(sql, query, lock);
  const key = sql.key(table.alias, query.resource.id!);
  const positions = keyset ? sort.map((term, index) => `${positionSql(sql, table, term)} as p${index}`) : [];
  const outputs = [...keyAsText(sql, key, query.resource.id!, 'k'), ...positions];
  return [
    `select ${outputs.join(', ')} ${rows}`,
    keyset?.after ? `and ${afterSql(sql, table, sort, keyset.after)}` : '',
    // Locks taken in one order do not deadlock each other.
    `order by ${sort.length > 0 ? orderSql(sql, table, sort) : key.join(', ')}`,
    limit === undefined ? '' : `limit ${limit}`,
    offset && !keyset && !lock ? `offset ${offset}` : '',
    lock ? sql.dialect.lock : '',
  ].join(' ');
}

/** The keys of each parent (`p0`…) and of its children (`k0`…), in order. */
export function childKeysSql(
  sql: SqlWriter,
  { relation, query }: MappedInclude,
  parents: readonly Id[],
  most: number,
): string {
  const child = withParentKey(sql, relation, joinOf(sql, relation));
  const conditions = [
    keyIn(sql, child.parentLink, relation.owner.id!, parents),
    ...sql.scope(child.alias, relation.target, relation),
    conditionSql(sql, child, query.where),
  ];
  const key = sql.key(child.alias, relation.target.id);
  const order = query.sort.length > 0 ? orderSql(sql, child, query.sort) : child.naturalOrder;
  const place = `row_number() over (partition by ${child.parentLink.join(', ')} order by ${order}) as place`;
  const outputs = [
    ...keyAsText(sql, child.parentLink, relation.owner.id!, 'p'),
    ...keyAsText(sql, key, relation.target.id, 'k'),
    place,
  ];
  const ranked = `select ${outputs.join(', ')} from ${child.from} where ${conditions.join(' and ')}`;
  return `select * from (${ranked}) ranked ${query.limit === undefined ? '' : `where place <= ${query.limit}`} order by place limit ${most}`;
}

export function estimateSql(sql: SqlWriter, query: MappedQuery): string {
  return `${sql.dialect.estimate!.explain} select 1 ${matching(sql, query).rows}`;
}

export function insertLinksSql(sql: SqlWriter, relation: Relation, links: readonly Link[]): string {
  const { columns, parts, tuples } = pivotRows(relation, links);
  const rows = tuples.map((tuple) => `(${tuple.map((value, index) => sql.value(parts[index]!, value)).join(', ')})`);
  return `insert into ${sql.pivot(relation)} (${columns.map((name) => sql.name(name)).join(', ')}) values ${rows.join(', ')} ${sql.dialect.skipExisting(sql.name(columns[0]!))}`;
}

export function deleteLinksSql(sql: SqlWriter, relation: Relation, links: readonly Link[]): string {
  return `delete from ${sql.pivot(relation)} where ${linksIn(sql, relation, links)}`;
}

/** Gives a record of a pivot the next value of the column that the database counts up. The rest of its row stays as it is. */
export function moveLinkSql(sql: SqlWriter, relation: Relation, id: Id): string {
  const key = pivotOf(relation)!.resource.id;
  const [table, order] = [sql.pivot(relation), sql.name(orderColumnOf(relation))];
  const columns = partsOf(key).map(({ column }) => sql.name(column!.name));
  return `update ${table} set ${order} = ${sql.dialect.nextSerial(table, order)} where ${keyIn(sql, columns, key, [id])}`;
}

/** How many (`found`) of some links are stored. */
export function countLinksSql(sql: SqlWriter, relation: Relation, links: readonly Link[]): string {
  const names = pivotRows(relation, []).columns.map((name) => sql.name(name));
  const stored = `select distinct ${names.join(', ')} from ${sql.pivot(relation)} where ${linksIn(sql, relation, links)}`;
  return `select count(*) as found from (${stored}) links`;
}

/** Whether a row of the pivot table is one of some links, in any spelling that its foreign keys accept. */
function linksIn(sql: SqlWriter, relation: Relation, links: readonly Link[]): string {
  const { columns, parts, tuples } = pivotRows(relation, links);
  const compared = columns.map((name, index) => {
    const column = sql.name(name);
    return parts[index]!.capacity.collated ? (sql.dialect.caseless?.(column) ?? column) : column;
  });
  return sql.dialect.tupleIn(sql, compared, parts, tuples, { anySpelling: true });
}

function textColumn(name: string): Field {
  return { ...fieldOf(memberOf(name, {}), 'text'), column: { name, type: 'text' } };
}

function pivotRows(
  { mapping, owner, target, discriminator }: Relation,
  links: readonly Link[],
): { columns: string[]; parts: Field[]; tuples: unknown[][] } {
  const valuesOf = (key: Field, id: Id): unknown[] =>
    key.parts ? splitId(id as string).map((text, index) => convert(key.parts![index]!, text)) : [id];
  const type = discriminator ? [discriminator] : [];
  return {
    columns: [...mapping.joinColumns, ...mapping.inverseJoinColumns, ...type.map(({ column }) => column)],
    parts: [...partsOf(owner.id!), ...partsOf(target.id), ...type.map(({ column }) => textColumn(column))],
    tuples: links.map(({ from, to }) => [
      ...valuesOf(owner.id!, from),
      ...valuesOf(target.id, to),
      ...type.map(({ value }) => value),
    ]),
  };
}
