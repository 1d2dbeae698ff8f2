import { hash } from 'node:crypto';

// MikroORM 7.2.1 makes its cache key with `JSON.stringify`, which leaves out the `raw()` keys of conditions and sorts.

/**
 * An entry for a condition that only adds `1 = 1`, and puts `text` in the cache key. The dot gets its name past the ORM's
 * check of properties, and no name of the app's can clash with it when the condition is spread into another.
 */
export function cacheKeyEntry(text: string): object {
  return { [`refine.${hash('sha256', text)}`]: { $nin: [] } };
}

/** A sort takes no further entries, but reaches the cache key as it is, unless the entity has an order of its own. */
export function withCacheKey(term: object, text: string): object {
  return Object.defineProperty(term, 'toJSON', { value: () => text });
}
