import { Inject, Injectable } from '@nestjs/common';
import { ConfigurationError } from '../../contract/errors.js';
import type { ChangeEvent } from '../../contract/events.js';
import type { Resource } from '../../contract/resource.js';
import { type CacheOptions, demandCounts } from '../../contract/scaling.js';
import { toleratesDelay } from '../../transports/http/caching.js';
import { RouteTable } from '../../transports/http/route-table.js';
import { Pipeline } from '../../core/operations/call.js';
import { requireOwnTables } from '../../storage/own-tables.js';
import { onPrimary, throughCache, trackReadSources } from '../../storage/read-source.js';
import { Redis } from '../../storage/redis/redis.js';
import { CachedReads } from './cached-reads.js';
import { Entries } from './entries.js';
import { type TagVersions, MemoryTagVersions } from './tag-versions.js';
import { OrmWrites } from './orm-writes.js';
import { OutageNotices } from './outage-notices.js';
import { RedisTagVersions } from './redis-tag-versions.js';
import { memoryCacheStore, redisCacheStore } from './cache-store.js';
import { OutageNoticeTable } from './table.js';
import { ANY_WRITE, type Tag, tagOf, tagsOfRelation } from './tags.js';

const CACHED_ROUTES = new Set(['list', 'read', 'readMany', 'count', 'aggregate', 'getRelated']);
const DEFAULTS = { ttl: 60, maxBytes: 64 * 1024 * 1024 };

/** Answers reads from the cache, and voids its entries when a write commits. */
@Injectable()
export class CacheFeature {
  /** Absent when the cache is off. */
  readonly entries?: Entries;
  readonly ttl: number = DEFAULTS.ttl;
  readonly #writes?: OrmWrites;

  constructor(
    @Inject(Pipeline) private readonly pipeline: Pipeline,
    @Inject(Redis) redis: Redis | null,
    @Inject(RouteTable) table: RouteTable,
  ) {
    const { options, registry, storage, changes } = pipeline;
    if (!options.cache) {
      const asking = registry.compiled().find((resource) => resource.options.cache);
      if (!asking) return;
      throw new ConfigurationError(`${asking.className}.cache`, 'the module has no cache', "Set the module's `cache`");
    }
    const given: CacheOptions = options.cache === true ? {} : options.cache;
    const { ttl = DEFAULTS.ttl, maxBytes = DEFAULTS.maxBytes, store = redis ? 'redis' : 'memory' } = given;
    demandCounts('cache', { ttl, maxBytes });
    if (store !== 'memory' && (store !== 'redis' || !redis))
      throw new ConfigurationError(
        'cache.store',
        `it is "${store}"`,
        "Give 'memory', or 'redis' and the option `redis`",
      );

    const { transactions } = storage;
    const tagVersions = this.#tagVersionsIn(redis);
    this.ttl = ttl;
    this.entries = new Entries(
      tagVersions,
      store === 'redis' ? redisCacheStore(redis!, transactions.orm!) : memoryCacheStore(maxBytes),
      maxBytes / 16,
    );
    this.#writes = transactions.orm && new OrmWrites(transactions.orm, (tags) => tagVersions.change(tags));
    storage.cache = new CachedReads(this.entries, transactions, ttlsOf(registry.compiled(), ttl));
    trackReadSources();
    // Not every store writes through the ORM.
    changes.subscribe({ watches: () => true, changed: (events) => this.#changed(events) });
    table.intercept((exchange, next) => {
      if (!CACHED_ROUTES.has(exchange.bound.route.name)) return next();
      return toleratesDelay(exchange) ? throughCache(next) : onPrimary(next);
    });
  }

  /** Voids the entries that have any of the tags: when the running transaction commits, or else at once. */
  async void(tags: readonly Tag[]): Promise<void> {
    const { transactions } = this.pipeline.storage;
    const tagVersions = this.entries?.tagVersions;
    if (!tagVersions) return;
    if (this.#writes) await this.#writes.note(tags, transactions.em.getTransactionContext() as object | undefined);
    else if (transactions.active) transactions.afterCommit(() => tagVersions.change(tags));
    else await tagVersions.change(tags);
  }

  async #changed(events: readonly ChangeEvent[]): Promise<void> {
    const { resource } = events[0]!;
    const deleting = events.some(({ type, after }) => type === 'deleted' && !after);
    const linked = new Set(events.flatMap(({ links = [] }) => links.map(({ relation }) => relation)));
    const tags = [
      ...(this.#writes?.tagsOf(tagOf(resource), deleting) ?? [ANY_WRITE, tagOf(resource)]),
      ...[...linked].flatMap(tagsOfRelation),
    ];
    // Such a write stands even if the transaction around it fails.
    if (!this.pipeline.storage.canUndo(resource)) await this.entries!.tagVersions.change(tags);
    await this.void(tags);
  }

  #tagVersionsIn(redis: Redis | null): TagVersions {
    if (!redis) return new MemoryTagVersions();
    const { orm } = this.pipeline.storage.transactions;
    requireOwnTables(orm, 'cache', OutageNoticeTable);
    return new RedisTagVersions(redis, new OutageNotices(orm!));
  }
}

/** A store of the app's own may answer each caller differently, or change by itself, so its resource has to opt in. */
function ttlsOf(resources: readonly Resource[], usual: number): Map<Resource, number> {
  const ttls = new Map<Resource, number>();
  for (const resource of resources) {
    const { store, cache = !store || store === 'documents' } = resource.options;
    if (!cache) continue;
    const { ttl = usual } = cache === true ? {} : cache;
    demandCounts(`${resource.className}.cache`, { ttl });
    ttls.set(resource, ttl);
  }
  return ttls;
}
