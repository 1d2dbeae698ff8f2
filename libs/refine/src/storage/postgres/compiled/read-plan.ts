import type { Position } from '../../../contract/query.js';
import type { Relation } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { ALWAYS } from '../../../query/conditions.js';
import { isOrdered } from '../../../query/selection.js';
import { linkSql } from '../../sql/joins.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import type { Clauses, Level } from './clauses.js';
import { type PlanReuse, planReuseOf } from './plan-reuse.js';
import { type Mapper, SelectList } from './rows.js';
import { Statement } from './statement.js';

/** A statement, and how to read its result. */
export interface ReadPlan {
  statement: Statement;
  row: Mapper<Row>;
  position?: Mapper<Position>;
  /** The column in which some row has the total. None has when the page is not full, and so tells the total itself. */
  total?: number;
  parent?: Mapper<Id>;
}

/** The page is cut first, so that only its rows are joined and turned into text. */
export function pagePlan(sql: SqlWriter, clauses: Clauses): ReadPlan {
  const { query, table, order, after, positions, offset } = clauses;
  const { limit, lock, keyset } = query;
  const select = new SelectList(sql);
  const joins: string[] = [];
  const row = addLevel(sql, select, joins, clauses);
  const marks = positions?.map((position) => select.add(position));

  const matching = matchingSql(sql, clauses);
  const count = `(select count(*) ${matching})`;
  const counts = query.total === 'exact' && limit !== undefined;
  const total = counts
    ? select.add(`(${keyset ? count : `case when row_number() over () = ${limit} then ${count} end`})::text`)
    : undefined;

  const orderBy = order && `order by ${order}`;
  const cut = words(
    matching,
    after && `and ${after}`,
    orderBy,
    limit !== undefined && `limit ${limit}`,
    offset && `offset ${offset}`,
    lock && 'for no key update',
  );
  const text = words(`select ${select.toString()} from (select * ${cut}) ${table.alias}`, ...joins, orderBy);
  return {
    statement: new Statement(text, reuseOf(sql, clauses, false), select.jsonColumns),
    row,
    total,
    position: marks && ((texts) => marks.map((index) => texts[index] as string | null)),
  };
}

export function countStatement(sql: SqlWriter, clauses: Clauses): Statement {
  return new Statement(`select count(*)::text ${matchingSql(sql, clauses)}`, reuseOf(sql, clauses, false));
}

/** The children of several parents, in order, and no more than `most` in all. */
export function childPlan(sql: SqlWriter, clauses: Clauses, most: number): ReadPlan {
  const { query, table, where, order } = clauses;
  const { relation, joined, where: ofParents } = clauses.parents!;
  const select = new SelectList(sql);
  const joins: string[] = [];
  const row = addLevel(sql, select, joins, clauses);
  const links = joined.parentLink.map((_column, index) => `"#parent${index}"`);
  const parent = select.addValue(
    relation.owner.id!,
    links.map((link) => `${table.alias}.${link}`),
  ) as Mapper<Id>;

  // A pivot table's own order is out of the outer select's reach, unless it is passed up.
  const byPivot = query.sort.length === 0 && isOrdered(relation);
  const columns = [
    `${table.alias}.*`,
    ...joined.parentLink.map((column, index) => `${column} as ${links[index]}`),
    ...(byPivot ? [`${order} as "#order"`] : []),
  ].join(', ');
  const children = `from ${joined.from} where ${ofParents} and ${where}`;
  const place = `row_number() over (partition by ${joined.parentLink.join(', ')} order by ${order}) as "#place"`;
  // Past `most` the request is refused, so it does not matter which rows that limit keeps.
  const rows =
    query.limit === undefined
      ? `select ${columns} ${children} limit ${most}`
      : `select * from (select ${columns}, ${place} ${children}) ranked where "#place" <= ${query.limit} limit ${most}`;
  const text = words(
    `select ${select.toString()} from (${rows}) ${table.alias}`,
    ...joins,
    `order by ${byPivot ? `${table.alias}."#order"` : order}`,
  );
  return { statement: new Statement(text, reuseOf(sql, clauses, true), select.jsonColumns), row, parent };
}

/** The number of some grouped rows, in the first column, and the key of their parent. */
export function countsPlan(
  sql: SqlWriter,
  { owner }: Relation,
  rows: string,
  parentLink: readonly string[],
): Required<Pick<ReadPlan, 'statement' | 'parent'>> {
  const select = new SelectList(sql);
  select.add('count(*)::text');
  const parent = select.addValue(owner.id!, parentLink) as Mapper<Id>;
  return { statement: new Statement(`select ${select.toString()} ${rows}`, undefined), parent };
}

function matchingSql(sql: SqlWriter, { table, where }: Level): string {
  return `from ${sql.table(table.resource.metadata)} ${table.alias} where ${where}`;
}

function addLevel(
  sql: SqlWriter,
  select: SelectList,
  joinsSql: string[],
  { query, table, shown, joins }: Level,
): Mapper<Row> {
  const targets = joins.map((join): [string, Mapper<unknown>] => {
    const { relation, table: target } = join;
    const key = sql.key(target.alias, relation.target.id);
    const link = linkSql(sql, table, relation, { alias: target.alias, parentLink: key });
    // The limit keeps it a lookup by key for each row, where a plain join may read the whole table into a hash.
    joinsSql.push(`left join lateral (select * ${matchingSql(sql, join)} and ${link} limit 1) ${target.alias} on true`);
    const [found, row] = [select.add(`${key[0]}::text`), addLevel(sql, select, joinsSql, join)];
    return [relation.slot, (texts) => (texts[found] === null ? null : row(texts))];
  });
  return select.addRow(table, query.fields, targets, shown);
}

function reuseOf(sql: SqlWriter, clauses: Clauses, byKey: boolean): PlanReuse | undefined {
  const { resource, where } = clauses.query;
  const reuse = planReuseOf(sql.table(resource.metadata), resource, where, byKey);
  const onlyWhereBinds =
    !clauses.after &&
    !clauses.shown &&
    isUnconditional(clauses.joins) &&
    clauses.parents?.relation.owner.id!.type !== 'text';
  return reuse && { ...reuse, stable: reuse.stable && onlyWhereBinds };
}

function isUnconditional(joins: readonly Level[]): boolean {
  return joins.every((join) => join.query.where === ALWAYS && !join.shown && isUnconditional(join.joins));
}

function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}
