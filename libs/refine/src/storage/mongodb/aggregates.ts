import type { Platform } from '@mikro-orm/core';
import type { Group, Metric } from '../../contract/query.js';
import type { AggregateRow } from '../../contract/store.js';
import { quotientOf } from '../../resource/numbers.js';
import type { MappedAggregateQuery } from '../mapped-query.js';
import type { Document } from './driver.js';
import { scalarOf } from './operands.js';
import { ranked } from './ordering.js';
import type { Pipelines } from './pipelines.js';
import { asDecimal, comparable, DECIMAL_DIGITS, digitsOf, fromStored } from './values.js';

export async function aggregateRows(pipelines: Pipelines, query: MappedAggregateQuery): Promise<AggregateRow[]> {
  const { resource, groups, metrics } = query;
  const { platform } = pipelines;
  const { filter, stages } = await pipelines.matching(resource, query.where);
  const keys: Document[] = [];
  for (const group of groups) {
    const value = await pipelines.reached(group, stages);
    const key = group.bucket ? bucketOf(group, value, query.timeZone) : comparable(group.field, value, platform);
    keys.push(ranked(group, key));
  }
  const accumulators = metrics.flatMap((metric, index) => [
    [`metric${index}`, { [isExtreme(metric) ? `$${metric.function}` : '$sum']: inputOf(metric, platform) }],
    [`values${index}`, { $sum: { $toInt: { $ne: [scalarOf(metric), null] } } }],
    ...(mayRound(metric) ? [[`size${index}`, { $sum: { $abs: inputOf(metric, platform) } }]] : []),
  ]);
  const found = await pipelines.run(resource.metadata, [
    { $match: filter },
    ...stages,
    { $group: { _id: { keys }, count: { $sum: 1 }, ...(Object.fromEntries(accumulators) as Document) } },
    { $sort: { _id: 1 } },
    { $limit: query.limit },
  ]);
  if (found.length === 0 && groups.length === 0) return [{ groups: [], count: 0, metrics: metrics.map(() => null) }];
  return found.map((row) => ({
    groups: (row._id as { keys: Document[] }).keys.map(({ value }, index) =>
      groups[index]!.bucket ? value : fromStored(groups[index]!.field, value, platform),
    ),
    count: row.count as number,
    metrics: metrics.map((metric, index) =>
      mayRound(metric) && isRounded(metric, row[`size${index}`])
        ? Infinity
        : metricOf(metric, row[`metric${index}`], row[`values${index}`] as number, platform),
    ),
  }));
}

function bucketOf({ field, bucket: unit }: Group, value: unknown, timeZone: string): Document {
  const timezone = { $literal: field.type === 'date' ? 'UTC' : timeZone };
  const date = { $toDate: value };
  if (unit === 'hour') return { $dateToString: { date, timezone, format: '%Y-%m-%dT%H:00:00' } };
  const start = { $dateTrunc: { date, unit, timezone, startOfWeek: 'monday' } };
  return { $dateToString: { date: start, timezone, format: '%Y-%m-%d' } };
}

function isExtreme(metric: Metric): boolean {
  return metric.function === 'min' || metric.function === 'max';
}

function mayRound(metric: Metric): boolean {
  return metric.field.type === 'decimal' && !isExtreme(metric);
}

/** MongoDB rounds a running sum in silence. None is larger than `size`, the sum without signs. */
function isRounded({ field }: Metric, size: unknown): boolean {
  return digitsOf(size, field.capacity.scale ?? 0).replace(/^0|\./g, '').length > DECIMAL_DIGITS;
}

function inputOf(metric: Metric, platform: Platform): unknown {
  const value = scalarOf(metric);
  if (isExtreme(metric)) return comparable(metric.field, value, platform);
  return metric.field.type === 'float' ? { $toDouble: value } : asDecimal(value);
}

function metricOf(metric: Metric, result: unknown, values: number, platform: Platform): unknown {
  const { field } = metric;
  // A sum of nothing is 0 to MongoDB, and null in the API.
  if (values === 0) return null;
  if (isExtreme(metric)) return fromStored(field, result, platform);
  if (field.type === 'float') return metric.function === 'avg' ? (result as number) / values : result;
  const { scale = 0 } = field.capacity;
  const sum = digitsOf(result, scale);
  const digits = metric.function === 'avg' ? quotientOf(sum, BigInt(values), scale) : sum;
  if (field.type !== 'integer') return digits;
  // A sum of integers may outgrow a JSON number.
  return metric.function === 'sum' && !Number.isSafeInteger(Number(digits)) ? digits : Number(digits);
}
