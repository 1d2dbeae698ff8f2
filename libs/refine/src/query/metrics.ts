import type { Hop, Metric, ReachedOperand } from '../contract/query.js';

/** Whether a metric is one of its field's own values, rather than a number that is computed from them. */
export function isExtreme(metric: Metric): boolean {
  return metric.function === 'min' || metric.function === 'max';
}

/** Whether a sum or an average is a double. Any other is exact. */
export function isDouble({ function: name, field }: Metric): boolean {
  return name === 'avg' ? field.type === 'float' || field.type === 'integer' : name === 'sum' && field.type === 'float';
}

/** The hops of a path up to its last to-many. A row is repeated for each row that they lead to. */
export function repeatingHops({ via }: ReachedOperand): readonly Hop[] {
  return via.slice(0, via.findLastIndex(({ relation }) => relation.toMany) + 1);
}

/** The same text for hops through the same relations, from one resource. */
export function pathOfHops(hops: readonly Hop[]): string {
  return hops.map(({ relation }) => relation.property).join('.');
}
