import { ConfigurationError } from '../../contract/errors.js';
import type { ChangeEvent } from '../../contract/events.js';
import { type Redis, requireOwnTables, type Storage } from '../storage-api.js';
import { type CacheStore, memoryCacheStore, redisCacheStore } from './cache-store.js';
import { Entries } from './entries.js';
import type { CacheOptions } from './options.js';
import { OrmWrites } from './orm-writes.js';
import { OutageNotices } from './outage-notices.js';
import { RedisTagVersions } from './redis-tag-versions.js';
import { OutageNoticeTable } from './table.js';
import { MemoryTagVersions, type TagVersions } from './tag-versions.js';
import { ANY_WRITE, type Tag, tagOf, tagsOfRelation } from './tags.js';

/** The cache's entries, and their invalidation when a write commits. @internal */
export class Cache {
  readonly entries: Entries;
  readonly ttl: number;
  readonly #tagVersions: TagVersions;
  readonly #ormWrites?: OrmWrites;

  constructor(
    options: CacheOptions,
    private readonly storage: Storage,
    private readonly redis: Redis | null,
  ) {
    const { ttl = 60, maxBytes = 64 * 1024 * 1024, store = redis ? 'redis' : 'memory' } = options;
    const { orm } = storage.transactions;
    this.ttl = ttl;
    this.#tagVersions = redis ? this.#sharedTagVersions(redis) : new MemoryTagVersions();
    const entryStore = store === 'redis' ? this.#redisStore() : memoryCacheStore(maxBytes);
    this.entries = new Entries(this.#tagVersions, entryStore, maxBytes / 16);
    this.#ormWrites = orm && new OrmWrites(orm, (tags) => this.#tagVersions.change(tags));
  }

  /** Drops the entries that have any of the tags: when the running transaction commits, or else at once. */
  async invalidate(tags: readonly Tag[]): Promise<void> {
    const { transactions } = this.storage;
    if (this.#ormWrites)
      await this.#ormWrites.note(tags, transactions.em.getTransactionContext() as object | undefined);
    else if (transactions.active) transactions.afterCommit(() => this.#tagVersions.change(tags));
    else await this.#tagVersions.change(tags);
  }

  /** Drops what some changes of one resource have outdated. */
  async changed(events: readonly ChangeEvent[]): Promise<void> {
    const { resource } = events[0]!;
    const deleting = events.some(({ type, after }) => type === 'deleted' && !after);
    const linked = new Set(events.flatMap(({ links = [] }) => links.map(({ relation }) => relation)));
    const tags = [
      ...(this.#ormWrites?.tagsOf(tagOf(resource), deleting) ?? [ANY_WRITE, tagOf(resource)]),
      ...[...linked].flatMap(tagsOfRelation),
    ];
    // Such a write stands even if the transaction around it fails.
    if (!this.storage.canUndo(resource)) await this.#tagVersions.change(tags);
    await this.invalidate(tags);
  }

  #sharedTagVersions(redis: Redis): TagVersions {
    const { orm } = this.storage.transactions;
    requireOwnTables(orm, 'cache', OutageNoticeTable);
    return new RedisTagVersions(redis, new OutageNotices(orm!));
  }

  #redisStore(): CacheStore {
    if (!this.redis)
      throw new ConfigurationError('cache.store', 'it is "redis"', "Give 'memory', or set the option `redis`");
    return redisCacheStore(this.redis, this.storage.transactions.orm!);
  }
}
