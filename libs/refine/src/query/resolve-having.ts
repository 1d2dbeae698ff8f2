import { badQuery, quoted } from '../contract/errors.js';
import { isJsonNumeric, JsonNumber } from '../contract/json-number.js';
import type { Metric, MetricTest } from '../contract/query.js';
import { suggest } from '../contract/suggest.js';
import { isObject } from '../contract/values.js';
import { Invalid } from '../resource/convert.js';
import { boundsOfDay, isDay } from '../resource/dates.js';
import { expandedDigits, jsonSpelling } from '../resource/numbers.js';
import { typedValue } from './filter-values.js';
import { isDouble, isExtreme } from './metrics.js';
import type { Resolver } from './resolver.js';

export const METRIC_OPERATORS = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'between'] as const;

/** The longest exact number that MySQL reads. */
const MOST_DIGITS = 65;

/** Reads `{ gte: 2 }`, which `having` gives for the metric that it spells as `text`. With no `metric`, that is the count. */
export function resolveMetricTests(
  resolver: Resolver,
  metric: Metric | undefined,
  filter: unknown,
  text: string,
): Omit<MetricTest, 'metric'>[] {
  const source = `having[${text}]`;
  if (!isObject(filter)) throw badQuery(source, 'it takes operators with their values, such as { gte: 2 }');
  const boundOf = (test: MetricTest['bounds'][number]['test'], given: unknown): MetricTest['bounds'][number] => {
    const value =
      metric && isExtreme(metric)
        ? fieldValue(metric, given, test === 'lt' || test === 'gte' ? 0 : 1, resolver.timeZone)
        : numberValue(metric, given);
    if (value instanceof Invalid) throw badQuery(source, `it ${value.reason}, not ${quoted(given)}`);
    return { test, value };
  };
  return Object.entries(filter).flatMap(([name, value]) => {
    const operator = METRIC_OPERATORS.find((choice) => choice === name);
    if (!operator) throw badQuery(source, `there is no operator ${quoted(name)}.${suggest(name, METRIC_OPERATORS)}`);
    if (value === undefined) return [];
    resolver.countCondition();
    if (operator !== 'between' && operator !== 'eq' && operator !== 'ne')
      return { bounds: [boundOf(operator, value)], negated: false };
    const ends = operator === 'between' ? value : [value, value];
    if (!Array.isArray(ends) || ends.length !== 2) throw badQuery(source, '"between" takes two values, such as 1,5');
    return { bounds: [boundOf('gte', ends[0]), boundOf('lte', ends[1])], negated: operator === 'ne' };
  });
}

/** As in a filter, a day stands for its first moment or for its last. */
function fieldValue({ field }: Metric, given: unknown, end: 0 | 1, timeZone: string): unknown {
  if (given === null) return new Invalid('needs a value');
  if (field.type === 'timestamp' && typeof given === 'string' && isDay(given)) return boundsOfDay(given, timeZone)[end];
  return typedValue(field, given, undefined);
}

function numberValue(metric: Metric | undefined, given: unknown): number | string | Invalid {
  const isNumeric = typeof given === 'string' || typeof given === 'bigint' || isJsonNumeric(given);
  const spelled = isNumeric ? jsonSpelling(String(given)) : undefined;
  if (spelled === undefined || !Number.isFinite(Number(spelled))) return new Invalid('must be a number');
  if (metric && isDouble(metric)) return Number(spelled);
  const digits = expandedDigits(new JsonNumber(spelled));
  const fits = digits !== undefined && digits.replace(/\D/g, '').length <= MOST_DIGITS;
  return fits ? digits : new Invalid(`must be a number of at most ${MOST_DIGITS} digits`);
}
