/**
 * `cache: false` does not switch off MikroORM's global result cache, as the ORM does not pass it on to the queries that
 * load relations. But the ORM reads `resultCache.global` anew for each query, so that option is made a getter.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import type { MikroORM } from '@mikro-orm/core';

const bypassing = new AsyncLocalStorage<true>();
/** On Node 20 a storage that has been entered slows every promise, so it is left alone until an app needs it. */
let isNeeded = false;

/** Makes `resultCache.global` read as off inside `withoutResultCache`. */
export function allowResultCacheBypass({ config }: MikroORM): void {
  const { global, ...options } = config.get('resultCache');
  if (!global) return;
  isNeeded = true;
  config.set('resultCache', {
    ...options,
    get global(): typeof global | false {
      return bypassing.getStore() ? false : global;
    },
  });
}

/** The ORM's global result cache neither serves nor keeps what `work` reads. */
export function withoutResultCache<T>(work: () => T): T {
  return isNeeded ? bypassing.run(true, work) : work();
}
