import { hash } from 'node:crypto';
import type { AnyEntity } from '../../contract/resource-options.js';
import type { Awaitable } from '../../contract/values.js';
import { classOf, type ResourceRegistry } from '../core-api.js';
import type { Transactions } from '../storage-api.js';
import type { Cache } from './cache.js';
import { ANY_WRITE, EVERYTHING, pivotTagsOf, type Tag, tagOf, tagOfEntity } from './tags.js';

/** The options of one entry in the cache. */
export interface RememberOptions {
  /** A write to any of these entities, or to their many-to-many links, drops the value. */
  dependsOn?: readonly AnyEntity[];
  /** The most seconds for which it is kept. The module's `cache.ttl` by default. */
  ttl?: number;
}

/** The module's cache, for the app's own values. With `cache` off it keeps nothing. */
export class CacheService {
  /** @internal */
  constructor(
    private readonly cache: Cache | undefined,
    private readonly registry: ResourceRegistry,
    private readonly transactions: Transactions,
  ) {}

  /**
   * The value under a key, made if it is not there. Every caller shares a key. Only plain data and dates are kept.
   *
   * @example
   * cache.remember('top-posts', () => this.rank(), { dependsOn: [Post], ttl: 300 });
   */
  async remember<T>(key: string, make: () => Awaitable<T>, options: RememberOptions = {}): Promise<T> {
    const { cache } = this;
    const { dependsOn = [], ttl } = options;
    if (ttl !== undefined && (!Number.isSafeInteger(ttl) || ttl < 1))
      throw new RangeError(`ttl is ${ttl}. Give whole seconds above 0`);
    // What a transaction reads may never be committed.
    if (!cache || this.transactions.active) return make();
    const tags = [tagOfKey(key), ...dependsOn.flatMap((entity) => this.#tagsOf(entity))];
    return cache.entries.remember({ key: ['app', key], tags, ttl: ttl ?? cache.ttl }, async () => make());
  }

  /** Drops the value under a key, on every instance. Inside a transaction, when that commits. */
  async forget(key: string): Promise<void> {
    await this.cache?.invalidate([tagOfKey(key)]);
  }

  /** The same for all that depends on some entities, or with none for everything. */
  async clear(...entities: readonly AnyEntity[]): Promise<void> {
    const tags = entities.flatMap((entity) => this.#tagsOf(entity));
    await this.cache?.invalidate(tags.length > 0 ? [ANY_WRITE, ...tags] : [EVERYTHING]);
  }

  #tagsOf(entity: AnyEntity): Tag[] {
    const metadata = this.transactions.orm?.getMetadata().find(classOf(entity) as never);
    if (!metadata) return [tagOf(this.registry.get(entity))];
    return [
      metadata.view || metadata.virtual ? ANY_WRITE : tagOfEntity(metadata),
      ...metadata.relations.flatMap(pivotTagsOf),
    ];
  }
}

/** Keys share 4,096 tags, which bounds the versions to keep. */
function tagOfKey(key: string): Tag {
  return `key:${hash('sha1', key).slice(0, 3)}`;
}
