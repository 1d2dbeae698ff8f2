import { choice, count, flagOr, optionsOf, type OptionSchemas } from '../../contract/option-schema.js';

/** Keeps what reads have found, until a write changes it. */
export interface CacheOptions {
  /** The most seconds for which an entry is kept. 60 by default. */
  ttl?: number;
  /** Where entries are kept. In Redis if the module has `redis`, and otherwise in memory. */
  store?: 'memory' | 'redis';
  /** The size of the cache in memory. An entry may take a sixteenth of it, in Redis too. 64 MiB by default. */
  maxBytes?: number;
}

/** What the cache feature adds to the module's options. */
export interface CacheFeatureOptions {
  /** Keeps what reads have found, until a write changes it. */
  cache?: CacheOptions | boolean;
}

/** @internal */
export const CACHE_OPTIONS: OptionSchemas<CacheFeatureOptions> = {
  cache: flagOr(
    optionsOf<CacheOptions>({ ttl: count, store: choice('a store', ['memory', 'redis']), maxBytes: count }),
  ),
};
