import type { Field } from '../../contract/resource.js';
import { isDouble, isExtreme } from '../../query/metrics.js';
import { numberSql } from '../sql/common-dialect.js';
import type { MetricDialect, SqlDialect } from '../sql/dialect.js';

export const metricsWith = (asText: SqlDialect['asText']): MetricDialect => ({
  metric({ function: name, field }, value) {
    const result = asText(`${name}(${value})`, field);
    if (name === 'min' || name === 'max') return result;
    // A sum that overflows is infinite or null, by the version.
    if (field.type === 'float')
      return `iif(count(${value}) = 0 or abs(${name}(${value})) < 9e999, ${result}, 'Infinity')`;
    const zeros = '0'.repeat(placesOf(field));
    return `${unitsSql(field, value)} || '/' || ${name === 'avg' ? `count(${value})` : '1'} || '${zeros}'`;
  },

  /** An exact number has two keys: its whole units, and the fraction of a unit that is left. */
  metricKeys(metric, value) {
    const { function: name, field } = metric;
    if (isExtreme(metric) || field.type === 'float') return [`${name}(${value})`];
    const [units, divisor] = [unitsSql(field, value), name === 'avg' ? `count(${value})` : '1'];
    if (isDouble(metric)) return [`${units} * 1.0 / ${divisor}`];
    return [`${units} / ${divisor}`, `${units} % ${divisor} * 1.0 / ${divisor}`];
  },
  metricBound(sql, { field }, bound) {
    if (typeof bound === 'number') return [sql.bind(bound)];
    const places = placesOf(field);
    const [whole, fraction = ''] = bound.split('.') as [string, string?];
    const rest = `${bound.startsWith('-') ? '-' : ''}0.${fraction.slice(places) || '0'}`;
    return [numberSql(whole + fraction.slice(0, places).padEnd(places, '0')), sql.bind(Number(rest))];
  },

  countDistinct(values) {
    if (values.length === 1) return `count(distinct ${values[0]})`;
    const texts = values.map((value) => `nullif(quote(${value}), 'NULL')`);
    return `count(distinct ${texts.join(` || ',' || `)})`;
  },
});

/** Decimals are doubles, so they are added up as whole numbers of their last place. */
function unitsSql(field: Field, value: string): string {
  const zeros = '0'.repeat(placesOf(field));
  return `sum(${zeros ? `cast(round(${value} * 1${zeros}) as integer)` : value})`;
}

function placesOf({ type, capacity }: Field): number {
  return type === 'decimal' ? (capacity.scale ?? 6) : 0;
}
