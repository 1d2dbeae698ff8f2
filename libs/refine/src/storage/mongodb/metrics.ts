import type { Platform } from '@mikro-orm/core';
import type { Metric } from '../../contract/query.js';
import { isDouble, isExtreme } from '../../query/metrics.js';
import { AVERAGE_PLACES, quotientOf } from '../../resource/numbers.js';
import type { Document } from './driver.js';
import { asDecimal, comparable, DECIMAL_DIGITS, digitsOf, fromStored, literalOf } from './values.js';

// A group has `metric0` for its first metric, `values0` for how many values went into it, and perhaps `size0`.

/** A document's value in the form that its metric takes in. */
export function inputOf(metric: Metric, value: unknown, platform: Platform): unknown {
  if (metric.function !== 'sum' && metric.function !== 'avg') return comparable(metric.field, value, platform);
  return metric.field.type === 'float' ? { $toDouble: value } : asDecimal(value);
}

/** For `distinct`, each of a group's values must come as the input just once. */
export function accumulatorsOf(metric: Metric, index: number, input: unknown): Document {
  const values = { [`values${index}`]: { $sum: { $toInt: { $ne: [{ $ifNull: [input, null] }, null] } } } };
  if (metric.function === 'distinct') return values;
  return {
    ...values,
    [`metric${index}`]: { [isExtreme(metric) ? `$${metric.function}` : '$sum']: input },
    ...(mayRound(metric) && { [`size${index}`]: { $sum: { $abs: input } } }),
  };
}

/** What a group's metric is compared by. */
export function metricKeyOf(metric: Metric, index: number): unknown {
  const [result, values] = [`$metric${index}`, `$values${index}`];
  if (metric.function === 'distinct') return values;
  const total = isDouble(metric) ? { $toDouble: result } : result;
  const key = metric.function === 'avg' ? averageOf(metric, { $divide: [total, values] }) : total;
  return { $cond: [{ $eq: [values, 0] }, null, key] };
}

/** Rounds it as the answer does, unless it is so large that it has fewer places anyway. */
function averageOf(metric: Metric, quotient: Document): unknown {
  if (isDouble(metric)) return quotient;
  const places = (metric.field.capacity.scale ?? 0) + AVERAGE_PLACES;
  const hasRoom = { $lt: [{ $abs: quotient }, 10 ** (DECIMAL_DIGITS - places - 1)] };
  return { $cond: [hasRoom, { $round: [quotient, Math.min(places, 100)] }, quotient] };
}

/** The bound of a `MetricTest`. With no metric, it is of the count. */
export function metricBoundOf(metric: Metric | undefined, value: unknown, platform: Platform): unknown {
  if (metric && isExtreme(metric)) return literalOf(metric.field, value, platform);
  return typeof value === 'number' ? value : asDecimal({ $literal: value });
}

export function metricIn(group: Document, metric: Metric, index: number, platform: Platform): unknown {
  const { field } = metric;
  const [result, values] = [group[`metric${index}`], group[`values${index}`] as number];
  if (metric.function === 'distinct') return values;
  // A sum of nothing is 0 to MongoDB, and null in the API.
  if (values === 0) return null;
  if (isExtreme(metric)) return fromStored(field, result, platform);
  if (field.type === 'float') return metric.function === 'avg' ? (result as number) / values : result;
  if (mayRound(metric) && isRounded(metric, group[`size${index}`])) return Infinity;
  const { scale = 0 } = field.capacity;
  const sum = digitsOf(result, scale);
  const digits = metric.function === 'avg' ? quotientOf(sum, BigInt(values), scale) : sum;
  if (field.type !== 'integer') return digits;
  // A sum of integers may outgrow a JSON number.
  return metric.function === 'sum' && !Number.isSafeInteger(Number(digits)) ? digits : Number(digits);
}

function mayRound(metric: Metric): boolean {
  return metric.field.type === 'decimal' && !isExtreme(metric);
}

/** MongoDB rounds a running sum in silence. None is larger than `size`, the sum without signs. */
function isRounded({ field }: Metric, size: unknown): boolean {
  return digitsOf(size, field.capacity.scale ?? 0).replace(/^0|\./g, '').length > DECIMAL_DIGITS;
}
