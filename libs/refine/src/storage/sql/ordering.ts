import { badQuery } from '../../contract/errors.js';
import type { Position, ReachedOperand, SortTerm } from '../../contract/query.js';
import { RELATED_COUNT } from '../../resource/counts.js';
import { customOrderOf } from '../custom-order.js';
import { countSql, relatedRowsSql } from './conditions.js';
import { scalarOf, type Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

/** The one value that a row has for a sort or a group. */
export function reachedValueSql(sql: SqlWriter, table: Table, operand: ReachedOperand): string {
  const [hop, ...via] = operand.via;
  if (!hop) return scalarOf(sql, table, operand);
  if (operand.field === RELATED_COUNT && via.length === 0) return countSql(sql, table, hop);
  const rows = relatedRowsSql(sql, table, hop.relation, hop.where);
  return `(select ${reachedValueSql(sql, rows.target, { ...operand, via })} ${rows.sql})`;
}

function isNullable({ field, via, within, path }: ReachedOperand): boolean {
  if (field === RELATED_COUNT) return via.length > 1;
  return field.nullable || via.length > 0 || within !== undefined || path !== undefined;
}

/** What to order by, all in one direction, so that null is the largest value. */
export function orderKeys(sql: SqlWriter, operand: ReachedOperand, value: string): string[] {
  const keys = sortKeys(sql, operand, value);
  return sql.dialect.nullsLargest || !isNullable(operand) ? keys : [`(${value} is null)`, ...keys];
}

function sortKeys(sql: SqlWriter, operand: ReachedOperand, value: string): string[] {
  const keys = sql.dialect.sortKeys(operand.field, value);
  const order = customOrderOf(operand);
  return order ? [rankSql(sql, order, value), ...keys] : keys;
}

/** The index of a value in a custom order. Values that it does not list come after all that it does. */
function rankSql(sql: SqlWriter, order: readonly unknown[], value: string): string {
  const ranks = order.map((listed, index) => `when ${sql.bind(listed)} then ${index}`).join(' ');
  return `(case when ${value} is not null then case ${value} ${ranks} else ${order.length} end end)`;
}

/** Selects a row's position in one sort term. Under a custom order, it is the rank, a colon and the value. */
export function positionSql(sql: SqlWriter, table: Table, term: SortTerm): string {
  const value = reachedValueSql(sql, table, term);
  const text = sql.dialect.asText(value, term.field);
  const order = customOrderOf(term);
  return order ? `(case when ${value} is not null then concat(${rankSql(sql, order, value)}, ':', ${text}) end)` : text;
}

/** The way back: what each of a term's sort keys is at a position. */
function keysAt(sql: SqlWriter, term: SortTerm, position: string): string[] {
  const keysOf = (text: string): string[] =>
    sql.dialect.sortKeys(term.field, sql.dialect.position(sql, term.field, text));
  if (!customOrderOf(term)) return keysOf(position);
  const [, rank, text] = /^(\d{1,9}):(.*)$/s.exec(position) ?? [];
  if (!rank) throw badQuery('cursor', 'it was altered. Start again with an empty cursor');
  return [rank, ...keysOf(text!)];
}

export function orderSql(sql: SqlWriter, table: Table, sort: readonly SortTerm[]): string {
  return sort
    .flatMap((term) =>
      orderKeys(sql, term, reachedValueSql(sql, table, term)).map(
        (key) => `${key} ${term.descending ? 'desc' : 'asc'}`,
      ),
    )
    .join(', ');
}

/** The rows that come after a position. */
export function afterSql(sql: SqlWriter, table: Table, sort: readonly SortTerm[], position: Position): string {
  const { dialect } = sql;
  const terms = sort.flatMap((term, index) => {
    const { descending } = term;
    const text = position[index] as string | null;
    const marks = text === null ? [] : keysAt(sql, term, text);
    return sortKeys(sql, term, reachedValueSql(sql, table, term))
      .slice(0, text === null ? 1 : undefined)
      .map((value, key) => ({ descending, nullable: isNullable(term), value, mark: marks[key] }));
  });
  const [first] = terms as [(typeof terms)[number]];
  const sign = first.descending ? '<' : '>';
  if (dialect.seeksRows && terms.every((term) => !term.nullable && term.mark && term.descending === first.descending)) {
    return `(${terms.map(({ value }) => value).join(', ')}) ${sign} (${terms.map(({ mark }) => mark).join(', ')})`;
  }
  const after = terms.reduceRight((later, { descending, nullable, value, mark }) => {
    if (!mark) return `(${descending ? `${value} is not null or ` : ''}(${value} is null and ${later}))`;
    const beyond = descending ? `${value} < ${mark}` : `${value} > ${mark}${nullable ? ` or ${value} is null` : ''}`;
    return `(${beyond} or (${value} = ${mark} and ${later}))`;
  }, 'false');
  // The first bound is said again by itself, so that an index can start there.
  return first.mark && (first.descending || !first.nullable)
    ? `${first.value} ${sign}= ${first.mark} and ${after}`
    : after;
}
