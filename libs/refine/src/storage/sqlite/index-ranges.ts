import { JsonNumber } from '../../contract/json-number.js';
import { isFractionalTime } from '../../resource/column-types.js';
import { isOwn, numberSql } from '../sql/common-dialect.js';
import { SIGNS } from '../sql/comparisons.js';
import type { JsonIndexing, SqlContext, ValueTest } from '../sql/dialect.js';

const DAY_MS = 86_400_000;
/** The moments whose text has a year of four digits, and so sorts as they do. */
const [FIRST_MS, LAST_MS] = [Date.parse('0000-01-01T00:00Z'), Date.parse('9999-12-31T00:00Z')];
/** SQLite takes about 1,000 terms in an `or`. A longer list of values gets one range around them all. */
const MOST_RANGES = 50;

/** The lowest and the highest value that pass. One that is missing is open. */
type Range = [low?: string, high?: string];

/**
 * Moments, days and times have several spellings, so they are compared through an expression, which no index serves.
 * This gives ranges of the column itself that hold every spelling of the values that pass.
 */
export function columnRanges(sql: SqlContext, column: string, comparison: ValueTest): string | undefined {
  const { field } = comparison;
  const isMoment = field.type === 'timestamp' || (field.type === 'date' && field.toEntity !== undefined);
  if (isOwn(field) || !(isMoment || isFractionalTime(field))) return undefined;
  const ranges = rangesOf(comparison).flatMap(([low, high]) => {
    // '~' sorts after every character that may follow.
    if (!isMoment)
      return `${column} between ${sql.bind(low?.slice(0, 8) ?? '')} and ${sql.bind(`${high?.slice(0, 8) ?? ''}~`)}`;
    const from = low === undefined ? -Infinity : millisecondsOf(low) - 1;
    const to = high === undefined ? Infinity : millisecondsOf(high) + (field.type === 'date' ? DAY_MS : 2);
    if (Number.isNaN(from) || Number.isNaN(to)) return 'true';
    // Text may be in any zone, which moves its day by one at most.
    return [
      `${column} between ${boundSql(field.type === 'date' ? from - 1000 : from)} and ${boundSql(to)}`,
      `${column} between ${sql.bind(dayOf(from - DAY_MS))} and ${sql.bind(`${dayOf(to + DAY_MS)}~`)}`,
    ];
  });
  return ranges.length > 0 ? `(${ranges.join(' or ')})` : undefined;
}

export const jsonIndexing: JsonIndexing = {
  keys: (column, path) => [{ sql: `(${column} ->> '$.${path.join('.')}')` }],

  test(sql, [key], { test, value }) {
    const values = [value].flat();
    const isLong = (item: unknown): boolean => typeof item === 'number' && Math.abs(item) >= 2 ** 53;
    if (values.some((item) => item instanceof JsonNumber || isLong(item))) return undefined;
    const marks = values.map((item) => (typeof item === 'string' ? sql.bind(item) : numberSql(Number(item))));
    if (test === 'between') return `${key} between ${marks.join(' and ')}`;
    return SIGNS[test] ? `${key} ${SIGNS[test]} ${marks[0]}` : `${key} in (${marks.join(', ')})`;
  },
};

function rangesOf({ test, value }: ValueTest): Range[] {
  const values = [value].flat() as string[];
  if (test === 'lt' || test === 'lte') return [[undefined, values[0]]];
  if (test === 'gt' || test === 'gte') return [[values[0], undefined]];
  if (test === 'between') return [[values[0], values[1]]];
  if (test !== 'eq' && test !== 'in') return [];
  if (values.length <= MOST_RANGES) return values.map((one) => [one, one]);
  const sorted = values.toSorted();
  return [[sorted[0], sorted.at(-1)]];
}

function millisecondsOf(moment: string): number {
  return Date.parse(moment.replace(/(\.\d{3})\d+Z$/, '$1Z'));
}

function boundSql(milliseconds: number): string {
  return String(milliseconds).replace('Infinity', '9e999');
}

function dayOf(milliseconds: number): string {
  return milliseconds < FIRST_MS ? '' : new Date(Math.min(milliseconds, LAST_MS)).toISOString().slice(0, 10);
}
