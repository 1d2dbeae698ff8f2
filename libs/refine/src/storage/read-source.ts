import { AsyncLocalStorage } from 'node:async_hooks';

/** Where reads outside a transaction go. With neither, they go where the ORM sends them: to a replica, if it has one. */
type ReadSource = 'cache' | 'primary';

const current = new AsyncLocalStorage<ReadSource>();
/** On Node 20 a storage that has been entered slows every promise, so it is left alone until an app needs it. */
let matters = false;

/** Called at boot by an app that has replicas or a cache. */
export function trackReadSources(): void {
  matters = true;
}

export function readSource(): ReadSource | undefined {
  return current.getStore();
}

/** Whatever `work` reads, through the module or the ORM, comes from neither a replica nor the cache. */
export function onPrimary<T>(work: () => T): T {
  return matters ? current.run('primary', work) : work();
}

/** Lets the cache answer the reads of `work`. */
export function throughCache<T>(work: () => T): T {
  return current.run('cache', work);
}
