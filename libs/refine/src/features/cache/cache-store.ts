import { hash } from 'node:crypto';
import type { MikroORM } from '@mikro-orm/core';
import { LRUCache } from 'lru-cache';
import type { Redis } from '../storage-api.js';

/** Stores cache entries. It may evict any entry, and treats a failure as a miss. */
export interface CacheStore {
  get(key: string): Promise<Buffer | undefined>;
  set(key: string, entry: Buffer, ttlMs: number): void;
}

/** About what a key and its bookkeeping take. */
const OVERHEAD_BYTES = 400;

export function memoryCacheStore(maxBytes: number): CacheStore {
  const entries = new LRUCache<string, Buffer>({
    maxSize: maxBytes,
    sizeCalculation: (entry): number => entry.length + OVERHEAD_BYTES,
  });
  return {
    get: async (key) => entries.get(key),
    set(key, entry, ttl): void {
      // A copy of its own, as a small buffer holds on to the larger one that it was cut from.
      entries.set(key, Buffer.from(new Uint8Array(entry).buffer), { ttl });
    },
  };
}

/** Entries are kept by database, lest two apps that share a Redis and a prefix serve each other's rows. */
export function redisCacheStore(redis: Redis, { config }: MikroORM): CacheStore {
  const address = config.get('clientUrl')?.replace(/^.*@|\?.*$/g, '');
  const database = hash('sha1', [address, config.get('host'), config.get('port'), config.get('dbName')].join()).slice(
    0,
    8,
  );
  const keyOf = (key: string): string => redis.key(`cache:${database}:${key}`);
  return {
    get: async (key) => (await redis.client.getBuffer(keyOf(key)).catch(() => null)) ?? undefined,
    set: (key, entry, ttlMs) => void redis.client.set(keyOf(key), entry, 'PX', ttlMs).catch(() => undefined),
  };
}
