import { badQuery } from '../contract/errors.js';
import type { AggregateQuery } from '../contract/query.js';
import type { AggregateRow } from '../contract/store.js';

/** A store gives a sum that has overflowed as a number that is not finite, which JSON would show as null. */
export function demandFiniteSums({ metrics }: AggregateQuery, rows: AggregateRow[]): AggregateRow[] {
  const isLost = (value: unknown): boolean => typeof value === 'number' && !Number.isFinite(value);
  const lost = metrics.find(
    ({ function: name }, index) => (name === 'sum' || name === 'avg') && rows.some((row) => isLost(row.metrics[index])),
  );
  if (lost) throw badQuery('metrics', `the sum of ${lost.name} is too large to compute. Narrow the query`);
  return rows;
}
