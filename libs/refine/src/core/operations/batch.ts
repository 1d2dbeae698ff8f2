import type { Resource } from '../../contract/resource.js';
import { isObject } from '../../contract/values.js';
import { toId } from '../../resource/convert.js';

export interface BatchItem {
  id: unknown;
  body: unknown;
  /** The index of the item where its id first stands. */
  path: string;
}

/** Repeated ids count once. Where they come with different values, the later ones win. */
export function distinctItems(resource: Resource, items: readonly Omit<BatchItem, 'path'>[]): BatchItem[] {
  const distinct = new Map<unknown, BatchItem>();
  items.forEach(({ id, body }, index) => {
    const key = toId(resource, id) ?? Symbol('no record has this id');
    const earlier = distinct.get(key);
    if (!earlier) distinct.set(key, { id, body, path: String(index) });
    else if (isObject(earlier.body) && isObject(body)) earlier.body = { ...earlier.body, ...body };
  });
  return [...distinct.values()];
}
