import type { Position, ReachedOperand, SortTerm } from '../../contract/query.js';
import { relatedRowsSql } from './conditions.js';
import { scalarOf, type Table } from './operands.js';
import type { SqlWriter } from './sql-writer.js';

/** The one value that a row has for a sort or a group. */
export function reachedValueSql(sql: SqlWriter, table: Table, operand: ReachedOperand): string {
  const [hop, ...via] = operand.via;
  if (!hop) return scalarOf(sql, table, operand);
  const rows = relatedRowsSql(sql, table, hop.relation, hop.where);
  return `(select ${reachedValueSql(sql, rows.target, { ...operand, via })} ${rows.sql})`;
}

/** PostgreSQL already sorts null as the largest value. */
export function orderSql(sql: SqlWriter, table: Table, sort: readonly SortTerm[]): string {
  return sort.map((term) => `${reachedValueSql(sql, table, term)} ${term.descending ? 'desc' : 'asc'}`).join(', ');
}

/** The rows that come after a position. */
export function afterSql(sql: SqlWriter, table: Table, sort: readonly SortTerm[], position: Position): string {
  const terms = sort.map((term, index) => ({
    descending: term.descending,
    nullable: term.field.nullable || term.via.length > 0 || term.within !== undefined || term.path !== undefined,
    value: reachedValueSql(sql, table, term),
    mark: position[index] === null ? undefined : sql.bind(position[index]),
  }));
  const [first] = terms as [(typeof terms)[number]];
  const sign = first.descending ? '<' : '>';
  if (terms.every((term) => !term.nullable && term.mark && term.descending === first.descending)) {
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
