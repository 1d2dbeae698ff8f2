import { pastLimit } from '../../../contract/errors.js';
import { stringifyJson } from '../../../contract/json-number.js';
import { isOverdue, nextTurn } from '../../../contract/pacing.js';
import type { AggregateQuery, Condition, Metric } from '../../../contract/query.js';
import type { AggregateRow } from '../../../contract/store.js';
import { groupBy } from '../../../contract/values.js';
import { type TimeRange, timeRangesOf } from '../../../query/time-ranges.js';
import { padDecimal } from '../../../resource/numbers.js';
import { Periods } from '../../../resource/periods.js';
import { arrangeGroups } from '../../../storage/memory/groups.js';

/**
 * Answers a query with its empty periods too. They are those of its first group with a bucket, within the range of
 * `filter`, and each series gets all of them. A series is a combination of the other groups' values that has rows.
 */
export async function withEmptyPeriods(
  query: AggregateQuery,
  filter: Condition,
  find: (query: AggregateQuery) => Promise<AggregateRow[]>,
): Promise<AggregateRow[]> {
  const { groups, metrics, resource } = query;
  const { limits } = resource;
  const axis = groups.findIndex(({ bucket }) => bucket);
  // Only the store knows its collation, so it puts the series in order, by the groups in the order that they decide in.
  const deciding = new Set([...query.sort.flatMap((term) => ('group' in term ? term.group : [])), ...groups.keys()]);
  const sort = [...deciding].flatMap((group) => (group === axis ? [] : { group, descending: false }));
  // A period that `having` drops is not empty.
  const found = await find({ ...query, having: [], sort, limit: limits.unpagedRows + 1 });
  const series = groups.length > 1 ? [...groupBy(found, (row) => seriesOf(row, axis)).values()] : [found];
  if (series.length === 0) return [];

  const periods = new Periods(groups[axis]!, query.timeZone);
  const used = found.map((row) => periods.named(row.groups[axis])).filter(Number.isFinite);
  const places = new Map(series.flatMap((rows, place) => rows.map((row) => [row, place] as const)));
  const known = series.map((rows) => new Set(rows.map((row) => row.groups[axis])));
  const zeros = metrics.map(zeroOf);
  for (const name of namesWithin(periods, timeRangesOf(filter, groups[axis]!), used)) {
    for (const [place, names] of known.entries()) {
      if (names.has(name)) continue;
      names.add(name);
      const values = series[place]![0]?.groups.with(axis, name) ?? [name];
      places.set({ groups: values, count: 0, metrics: zeros }, place);
    }
    if (places.size > limits.unpagedRows)
      throw pastLimit(
        'fill: there are too many groups. Narrow the dates, or take a longer bucket',
        'unpagedRows',
        limits,
      );
    if (isOverdue()) await nextTurn();
  }
  return arrangeGroups([...places.keys()], query, (group, left, right) => {
    const [a, b] = [left.groups[group], right.groups[group]];
    if (group === axis) return comparePeriods(a as string | null, b as string | null);
    return isSame(a, b) ? 0 : places.get(left)! - places.get(right)!;
  });
}

/** Text is not encoded to be compared, as it may be long and a sort compares it thousands of times. */
function isSame(a: unknown, b: unknown): boolean {
  return a === b || (typeof a !== 'string' && stringifyJson(a) === stringifyJson(b));
}

function seriesOf({ groups }: AggregateRow, axis: number): string {
  return stringifyJson(groups.toSpliced(axis, 1));
}

/** Names the periods that some ranges touch. An open range ends at the furthest of the periods that have rows. */
function* namesWithin(periods: Periods, ranges: readonly TimeRange[], used: readonly number[]): Generator<string> {
  const earliest = used.reduce((best, period) => Math.min(best, period), Infinity);
  const latest = used.reduce((best, period) => Math.max(best, period), -Infinity);
  for (const [from, to] of ranges) {
    const first = Number.isFinite(from) ? periods.at(from) : earliest;
    const last = Number.isFinite(to) ? periods.at(to) : latest;
    for (let period = first; period <= last; period = periods.after(period))
      if (periods.exists(period)) yield periods.nameOf(period);
  }
}

/** An empty period has no average, and no least or greatest value. */
function zeroOf({ function: name, field }: Metric): unknown {
  if (name !== 'sum') return name === 'distinct' ? 0 : null;
  return field.type === 'decimal' || field.type === 'bigint' ? padDecimal('0', field.capacity.scale) : 0;
}

function comparePeriods(left: string | null, right: string | null): number {
  if (left === null || right === null) return Number(left === null) - Number(right === null);
  return Number(left > right) - Number(left < right);
}
