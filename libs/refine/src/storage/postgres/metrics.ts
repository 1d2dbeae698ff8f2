import type { Metric } from '../../contract/query.js';
import { AVERAGE_PLACES } from '../../resource/numbers.js';
import type { MetricDialect } from '../sql/dialect.js';

export const metrics: MetricDialect = {
  metric: (metric, value) =>
    metric.function === 'avg' && metric.field.type !== 'float'
      ? `(sum(${value})::text || '/' || count(${value}))`
      : `(${valueOf(metric, value)})::text`,
  metricKeys: (metric, value) => [valueOf(metric, value)],
  countDistinct: (values) => `count(distinct (${values.join(', ')})) filter (where (${values.join(', ')}) is not null)`,
};

function valueOf({ function: name, field }: Metric, value: string): string {
  // A sum of `real` values is itself only a `real`.
  if (field.type === 'float' && (name === 'sum' || name === 'avg')) return `${name}(${value}::text::float8)`;
  // Many types that can be sorted have no `min` or `max`.
  if (field.capacity.otherType)
    return `(array_agg(${value} order by ${value} ${name === 'max' ? 'desc' : 'asc'} nulls last))[1]`;
  if (name !== 'avg') return `${name}(${value})`;
  if (field.type === 'integer') return `sum(${value})::float8 / count(${value})`;
  // A quotient has as many places as its dividend.
  const places = (field.capacity.scale ?? 0) + AVERAGE_PLACES;
  return `round((sum(${value}) + 0.${'0'.repeat(2 * places)}) / count(${value}), ${places})`;
}
