import { ConfigurationError } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import type { Invocation } from '../core-api.js';
import type { Feature, FeatureContext } from '../feature.js';
import { needsCurrentData } from '../shared/needs-current-data.js';
import { onPrimary, readSource, throughCache, trackReadSources } from '../storage-api.js';
import { Cache } from './cache.js';
import { CacheService } from './cache.service.js';
import { CachedReads } from './cached-reads.js';
import { CACHE_OPTIONS, type CacheFeatureOptions, type CacheOptions } from './options.js';
import { OutageNoticeTable } from './table.js';

const CACHED_OPERATIONS = new Set(['list', 'read', 'readMany', 'count', 'aggregate', 'follow', 'identify']);

/** Answers clients' reads from the cache, and drops its entries when a write commits. */
export const cacheFeature: Feature<CacheFeatureOptions> = {
  options: CACHE_OPTIONS,
  tables: [OutageNoticeTable],
  services: [CacheService],

  setup(context) {
    const { options, pipeline } = context;
    const { registry, storage } = pipeline;
    const cache = options.cache ? startCache(options.cache === true ? {} : options.cache, context) : undefined;
    const asking = !cache && registry.compiled().find((resource) => resource.options.cache);
    if (asking)
      throw new ConfigurationError(`${asking.className}.cache`, 'the module has no cache', "Set the module's `cache`");
    return { services: [new CacheService(cache, registry, storage.transactions)] };
  },
};

function startCache(options: CacheOptions, { pipeline, redis, executor }: FeatureContext): Cache {
  const { registry, storage, changes } = pipeline;
  const cache = new Cache(options, storage, redis);
  storage.cache = new CachedReads(cache.entries, storage.transactions, ttlsOf(registry.compiled(), cache.ttl));
  // Not every store writes through the ORM.
  changes.subscribe({ watches: () => true, changed: (events) => cache.changed(events) });
  trackReadSources();
  executor.intercept((_, next) => onPrimary(next), needsCurrentData);
  executor.intercept((_, next) => throughCache(next), isCacheable);
  return cache;
}

function isCacheable({ kind, operation, call }: Invocation): boolean {
  // A read that is part of a write, or that must be fresh, is already bound to the primary.
  return (
    kind === 'operation' && CACHED_OPERATIONS.has(operation) && call.access.privilege === 'client' && !readSource()
  );
}

/** A store of the app's own may answer each caller differently, or change by itself, so its resource has to opt in. */
function ttlsOf(resources: readonly Resource[], defaultTtl: number): Map<Resource, number> {
  const ttls = new Map<Resource, number>();
  for (const resource of resources) {
    const { store, cache = !store || store === 'documents' } = resource.options;
    if (!cache) continue;
    const { ttl = defaultTtl } = cache === true ? {} : cache;
    ttls.set(resource, ttl);
  }
  return ttls;
}
