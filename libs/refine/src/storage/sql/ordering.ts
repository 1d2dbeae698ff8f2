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

function isNullable({ field, via, within, path }: ReachedOperand): boolean {
  return field.nullable || via.length > 0 || within !== undefined || path !== undefined;
}

/** What to order by, all in one direction, so that null is the largest value. */
export function orderKeys({ dialect }: SqlWriter, operand: ReachedOperand, value: string): string[] {
  const keys = dialect.sortKeys(operand.field, value);
  return dialect.nullsLargest || !isNullable(operand) ? keys : [`(${value} is null)`, ...keys];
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
    const { field, descending } = term;
    const text = position[index] as string | null;
    const marks = text === null ? [] : dialect.sortKeys(field, dialect.position(sql, field, text));
    return dialect
      .sortKeys(field, reachedValueSql(sql, table, term))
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
