import { compareNumbers } from '../../contract/json-number.js';
import type { AggregateQuery, GroupSortTerm, MetricIndex, MetricTest } from '../../contract/query.js';
import type { AggregateRow } from '../../contract/store.js';
import { isExtreme } from '../../query/metrics.js';
import { compareValues } from './values.js';

/** Compares two rows by the group at an index, ascending. */
export type GroupOrder = (group: number, left: AggregateRow, right: AggregateRow) => number;

/** Applies a query's `having`, `sort` and `limit` to all its groups. */
export function arrangeGroups(rows: readonly AggregateRow[], query: AggregateQuery, order: GroupOrder): AggregateRow[] {
  const terms = [...query.sort, ...query.groups.map((_group, group) => ({ group, descending: false }))];
  const compare = (term: GroupSortTerm, left: AggregateRow, right: AggregateRow): number => {
    const direction = term.descending ? -1 : 1;
    if ('group' in term) return direction * order(term.group, left, right);
    const [a, b] = [metricIn(left, term.metric), metricIn(right, term.metric)];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return direction * compareMetrics(query, term.metric, a, b);
  };
  return keptGroups(rows, query)
    .sort((left, right) => terms.reduce((result, term) => result || compare(term, left, right), 0))
    .slice(0, query.limit);
}

/** Applies only its `having`. */
export function keptGroups(rows: readonly AggregateRow[], query: AggregateQuery): AggregateRow[] {
  return rows.filter((row) => query.having.every((test) => passes(query, test, metricIn(row, test.metric))));
}

function metricIn({ count, metrics }: AggregateRow, index: MetricIndex): unknown {
  return index === 'count' ? count : metrics[index];
}

function passes(query: AggregateQuery, { metric, bounds, negated }: MetricTest, measured: unknown): boolean {
  const holds = ({ test, value }: MetricTest['bounds'][number]): boolean => {
    const order = compareMetrics(query, metric, measured, value);
    return order === 0 ? test === 'lte' || test === 'gte' : order < 0 === (test === 'lt' || test === 'lte');
  };
  return (measured !== null && bounds.every(holds)) !== negated;
}

function compareMetrics({ metrics }: AggregateQuery, index: MetricIndex, left: unknown, right: unknown): number {
  const metric = index === 'count' ? undefined : metrics[index]!;
  if (metric && isExtreme(metric) && metric.field.type !== 'decimal' && metric.field.type !== 'float')
    return compareValues(metric.field, left, right);
  const [a, b] = [Number(left), Number(right)];
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  // Only where the doubles are the same do the digits decide.
  if (a !== b) return a < b ? -1 : 1;
  return Number.isFinite(a) ? compareNumbers(left as number, right as number) : 0;
}
