import { ConfigurationError } from './errors.js';
import type { CallerContext } from './rule.js';
import type { Awaitable } from './values.js';

/** Keeps what reads have found, until a write changes it. */
export interface CacheOptions {
  /** The most seconds for which an entry is kept. 60 by default. */
  ttl?: number;
  /** Where entries are kept. In Redis if the module has `redis`, and otherwise in memory. */
  store?: 'memory' | 'redis';
  /** The size of the cache in memory. An entry may take a sixteenth of it, in Redis too. 64 MiB by default. */
  maxBytes?: number;
}

/** How many requests one caller may make. */
export interface RateLimitOptions {
  /** In one period. 600 by default. */
  requests?: number;
  /** The period. 60 by default. */
  seconds?: number;
  /** Names whose allowance a request uses. `false` exempts it, and nothing means the user, or else the address. */
  by?: (context: CallerContext) => Awaitable<string | false | undefined>;
}

/** Stops the boot unless each setting of `option` is a whole number above 0. */
export function demandCounts(option: string, settings: Record<string, number>): void {
  for (const [name, value] of Object.entries(settings))
    if (!Number.isSafeInteger(value) || value < 1)
      throw new ConfigurationError(`${option}.${name}`, `it is ${value}`, 'Give a whole number above 0');
}
