import { parseJson, stringifyJson } from '../../contract/json-number.js';
import type { AggregateQuery, Group, Metric } from '../../contract/query.js';
import type { AggregateRow } from '../../contract/store.js';
import { groupBy, type Row } from '../../contract/values.js';
import { quotientOf } from '../../resource/numbers.js';
import { Periods } from '../../resource/periods.js';
import { arrangeGroups } from './groups.js';
import { compareValues, keysOf, valueAt } from './values.js';

/** Groups and measures the rows that match a query. */
export function aggregateOf(matching: readonly Row[], query: AggregateQuery): AggregateRow[] {
  const { groups, metrics, timeZone } = query;
  const readers = groups.map((group) => readerOf(group, timeZone));
  // With no groups there is one answer, even of no rows.
  const grouped =
    groups.length > 0
      ? groupBy(matching, (row) => stringifyJson(readers.map((read) => read(row))))
      : new Map([['[]', matching]]);
  const measured = [...grouped].map(([key, rows]) => ({
    groups: parseJson(key) as unknown[],
    count: rows.length,
    metrics: metrics.map((metric) => measure(metric, rows)),
  }));
  return arrangeGroups(measured, query, (index, left, right) =>
    compareValues(groups[index]!.field, left.groups[index], right.groups[index]),
  );
}

function readerOf(group: Group, timeZone: string): (row: Row) => unknown {
  const keys = keysOf(group);
  if (!group.bucket) return (row) => valueAt(row, keys);
  const periods = new Periods(group, timeZone);
  return (row) => {
    const value = valueAt(row, keys) as string | null;
    return value && periods.nameOf(periods.at(Date.parse(value)));
  };
}

function measure(metric: Metric, rows: readonly Row[]): unknown {
  const { field, function: name } = metric;
  const keys = keysOf(metric);
  const values = rows.map((row) => valueAt(row, keys)).filter((value) => value !== null);
  if (name === 'distinct') return new Set(values.map((value) => stringifyJson(value))).size;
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
