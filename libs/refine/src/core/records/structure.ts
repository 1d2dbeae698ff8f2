import { badBody, pastLimit } from '../../contract/errors.js';
import { JsonNumber } from '../../contract/json-number.js';
import type { Limits } from '../../contract/limits.js';
import { mapPaced } from '../../contract/pacing.js';
import type { Viewer } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import { AnswerSize } from '../../contract/sizes.js';
import type { Row } from '../../contract/values.js';
import { RecordCount } from './record-count.js';

/** Refuses data that is nested too deeply, that has too wide an object, or that could change a prototype. */
export function checkStructure(value: unknown, limits: Limits, depth = 1): void {
  if (typeof value !== 'object' || value === null || value instanceof JsonNumber) return;
  if (depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
  if (Object.hasOwn(value, '__proto__')) throw badBody('"__proto__" is not allowed as a key');
  if (Array.isArray(value)) {
    for (const inner of value) checkStructure(inner, limits, depth + 1);
    return;
  }
  let keys = 0;
  for (const key in value) {
    checkKeyCount(++keys, limits);
    checkStructure((value as Row)[key], limits, depth + 1);
  }
}

/** Every pass over an object first sorts all of its keys, which cannot be done in slices. */
export function checkKeyCount(count: number, limits: Limits): void {
  if (count > limits.objectKeys) throw pastLimit('An object in the body has too many keys', 'objectKeys', limits);
}

/** Applies the limits on the data of one record. Like all limits, they bind only clients. */
export function checkInput({ privilege }: Viewer, resource: Resource, data: unknown): void {
  if (privilege !== 'client') return;
  checkStructure(data, resource.limits);
  new RecordCount(resource.limits).add(resource, data);
}

/** Applies the limits on the data of a batch's records, which count together. */
export async function checkBatch(viewer: Viewer, resource: Resource, items: readonly unknown[]): Promise<void> {
  checkBatchSize(viewer, resource, items);
  if (viewer.privilege !== 'client') return;
  const { limits } = resource;
  const count = new RecordCount(limits);
  // An update may give the same values to every record, which makes much of a small body.
  const size = new AnswerSize(limits);
  await mapPaced(items, (data) => {
    size.counted(data);
    checkStructure(data, limits);
    count.add(resource, data);
  });
}

export function checkBatchSize({ privilege }: Viewer, { limits }: Resource, items: readonly unknown[]): void {
  if (privilege === 'client' && items.length > limits.batchItems)
    throw pastLimit('The batch has too many items', 'batchItems', limits);
}
