import type { Field } from '../../contract/resource.js';
import { AVERAGE_PLACES } from '../../resource/numbers.js';
import type { MetricDialect, SqlDialect } from '../sql/dialect.js';

const DECIMAL_DIGITS = 65;
const DECIMAL_PLACES = 30;
const BIGINT_DIGITS = 20;

export const metricsWith = (asText: SqlDialect['asText']): MetricDialect => ({
  metric({ function: name, field }, value) {
    const result = asText(`${name}(${value})`, field);
    if (name === 'min' || name === 'max') return result;
    const text = name === 'avg' && field.type !== 'float' ? `concat(sum(${value}), '/', count(${value}))` : result;
    const overflow = overflowTest(field, value);
    return overflow ? `if(${overflow}, 'Infinity', ${text})` : text;
  },
  metricKeys: ({ function: name, field }, value) => [
    name === 'avg' && field.type !== 'float' ? averageSql(field, value) : `${name}(${value})`,
  ],
  countDistinct: (values) => `count(distinct ${values.join(', ')})`,
});

/** The server's own `avg` has only four more places than its values. */
function averageSql({ type, capacity }: Field, value: string): string {
  if (type === 'integer') return `cast(sum(${value}) as double) / count(${value})`;
  const { scale = 0, precision = BIGINT_DIGITS } = capacity;
  const places = Math.min(scale + AVERAGE_PLACES, DECIMAL_PLACES, DECIMAL_DIGITS - precision + scale);
  return `round((sum(${value}) + 0.${'0'.repeat(Math.max(places, 1))}) / count(${value}), ${places})`;
}

/** The server writes an infinite sum as 0, and holds a group's running sum of decimals at the largest that there is. */
function overflowTest({ type, capacity: { scale = 0 } }: Field, value: string): string | undefined {
  if (type === 'float') return `abs(sum(${value})) > ${Number.MAX_VALUE}`;
  return type === 'decimal' ? `sum(abs(${value})) >= 1e${DECIMAL_DIGITS - scale}` : undefined;
}
