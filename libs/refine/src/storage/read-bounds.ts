import type { Query } from '../contract/query.js';
import type { Field } from '../contract/resource.js';

/** A thousand rows of shorter text are still small. */
const SHORT_TEXT = 1_024;

/** Whether a field's column sets no useful bound on the size of a value. */
export function mayBeLarge({ type, array, capacity }: Field): boolean {
  if (array) return true;
  if (type === 'text') return (capacity.length ?? Infinity) > SHORT_TEXT;
  return type === 'json' || type === 'binary' || type === 'embedded' || type === 'fulltext';
}

/** The most rows that a query can find, by its limit and by the ids that it names. */
export function mostRowsOf({ resource, where, limit = Infinity }: Query): number {
  let most = limit;
  for (const member of where.kind === 'and' ? where.conditions : [where]) {
    if (member.kind !== 'comparison' || member.field !== resource.id) continue;
    if (member.test === 'eq') return Math.min(most, 1);
    if (member.test === 'in') most = Math.min(most, (member.value as unknown[]).length);
  }
  return most;
}
