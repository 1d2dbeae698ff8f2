import { AsyncLocalStorage } from 'node:async_hooks';
import { hash } from 'node:crypto';
import type { MikroORM } from '@mikro-orm/core';

const bypassing = new AsyncLocalStorage<true>();
/** On Node 20 a storage that has been entered slows every promise, so it is left alone until an app needs it. */
let matters = false;

/**
 * Makes the option `resultCache.global` read as off inside `withoutResultCache`. `cache: false` is not enough, as the
 * ORM does not pass it on to the queries that load relations.
 */
export function allowResultCacheBypass({ config }: MikroORM): void {
  const { global, ...options } = config.get('resultCache');
  if (!global) return;
  matters = true;
  config.set('resultCache', {
    ...options,
    get global(): typeof global | false {
      return bypassing.getStore() ? false : global;
    },
  });
}

/** The ORM's global result cache neither serves nor keeps what `work` reads. */
export function withoutResultCache<T>(work: () => T): T {
  return matters ? bypassing.run(true, work) : work();
}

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
