import { badBody, pastLimit } from '../../contract/errors.js';
import { JsonNumber } from '../../contract/json-number.js';
import type { Limits } from '../../contract/limits.js';
import type { Viewer } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';

/** Refuses data that is nested too deeply, or that could change a prototype. */
export function checkStructure(value: unknown, limits: Limits, depth = 1): void {
  if (typeof value !== 'object' || value === null || value instanceof JsonNumber) return;
  if (depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
  if (Object.hasOwn(value, '__proto__')) throw badBody('"__proto__" is not allowed as a key');
  for (const inner of Array.isArray(value) ? value : Object.values(value)) checkStructure(inner, limits, depth + 1);
}

/** Applies the limits on the data of one record. Like all limits, they bind only clients. */
export function checkInput({ privilege }: Viewer, { limits }: Resource, data: unknown): void {
  if (privilege === 'client') checkStructure(data, limits);
}

export function checkBatchSize({ privilege }: Viewer, { limits }: Resource, items: readonly unknown[]): void {
  if (privilege === 'client' && items.length > limits.batchItems)
    throw pastLimit('The batch has too many items', 'batchItems', limits);
}
