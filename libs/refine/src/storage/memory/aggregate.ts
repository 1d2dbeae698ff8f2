import { parseJson, stringifyJson } from '../../contract/json-number.js';
import type { AggregateQuery, Group, Metric } from '../../contract/query.js';
import type { AggregateRow } from '../../contract/store.js';
import { groupBy, type Row } from '../../contract/values.js';
import { quotientOf } from '../../resource/numbers.js';
import { compareValues, keysOf, valueAt } from './values.js';

/** Groups and measures the rows that match a query. */
export function aggregateOf(
  matching: readonly Row[],
  { groups, metrics, timeZone, limit }: AggregateQuery,
): AggregateRow[] {
  const readers = groups.map((group) => readerOf(group, timeZone));
  // With no groups there is one answer, even of no rows.
  const grouped =
    groups.length > 0
      ? groupBy(matching, (row) => stringifyJson(readers.map((read) => read(row))))
      : new Map([['[]', matching]]);
  const compare = (left: AggregateRow, right: AggregateRow): number =>
    groups.reduce(
      (order, { field }, index) => order || compareValues(field, left.groups[index], right.groups[index]),
      0,
    );
  return [...grouped]
    .map(([key, rows]) => ({
      groups: parseJson(key) as unknown[],
      count: rows.length,
      metrics: metrics.map((metric) => measure(metric, rows)),
    }))
    .sort(compare)
    .slice(0, limit);
}

function readerOf(group: Group, timeZone: string): (row: Row) => unknown {
  const { bucket, field } = group;
  const keys = keysOf(group);
  if (!bucket) return (row) => valueAt(row, keys);
  const zone = new Intl.DateTimeFormat('en-US', {
    timeZone: field.type === 'date' ? 'UTC' : timeZone,
    timeZoneName: 'longOffset',
  });
  return (row) => {
    const value = valueAt(row, keys) as string | null;
    return value && startOf(bucket, wallClockOf(new Date(value), zone));
  };
}

/** A date whose UTC parts are what a clock in the zone shows. */
function wallClockOf(moment: Date, zone: Intl.DateTimeFormat): Date {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(zone.format(moment)) ?? [];
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  return new Date(moment.getTime() + (sign === '-' ? -offset : offset));
}

function startOf(bucket: NonNullable<Group['bucket']>, local: Date): string {
  if (bucket === 'hour') return local.toISOString().replace(/:.*/, ':00:00');
  const month = local.getUTCMonth();
  if (bucket === 'week') local.setUTCDate(local.getUTCDate() - ((local.getUTCDay() + 6) % 7));
  else if (bucket !== 'day') local.setUTCMonth({ month, quarter: month - (month % 3), year: 0 }[bucket], 1);
  return local.toISOString().replace(/T.*/, '');
}

function measure(metric: Metric, rows: readonly Row[]): unknown {
  const { field, function: name } = metric;
  const keys = keysOf(metric);
  const values = rows.map((row) => valueAt(row, keys)).filter((value) => value !== null);
  if (values.length === 0) return null;
  if (name === 'min' || name === 'max')
    return values.reduce((best, value) => (compareValues(field, value, best) < 0 === (name === 'min') ? value : best));
  if (field.type === 'float') {
    const sum = (values as number[]).reduce((total, value) => total + value);
    return name === 'sum' ? sum : sum / values.length;
  }
  const sum = (values as string[]).reduce((total, value) => total + BigInt(value), 0n);
  if (name === 'avg') {
    const average = quotientOf(String(sum), BigInt(values.length));
    return field.type === 'bigint' ? average : Number(average);
  }
  // A sum of integers may outgrow a JSON number.
  return field.type === 'integer' && Number.isSafeInteger(Number(sum)) ? Number(sum) : String(sum);
}
