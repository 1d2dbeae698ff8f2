import { callback, count, flagOr, optionsOf, type OptionSchemas } from '../../contract/option-schema.js';
import type { CallerContext } from '../../contract/rule.js';
import type { Awaitable } from '../../contract/values.js';

/** How many requests one caller may make. */
export interface RateLimitOptions {
  /** In one period. 600 by default. */
  requests?: number;
  /** The period. 60 by default. */
  seconds?: number;
  /** Names whose allowance a request uses. `false` exempts it, and nothing means the user, or else the address. */
  by?: (context: CallerContext) => Awaitable<string | false | undefined>;
}

/** What the rate limit feature adds to the module's options. */
export interface RateLimitFeatureOptions {
  /** Answers 429 to a caller who makes too many requests. */
  rateLimit?: RateLimitOptions | boolean;
}

/** @internal */
export const RATE_LIMIT_OPTIONS: OptionSchemas<RateLimitFeatureOptions> = {
  rateLimit: flagOr(optionsOf<RateLimitOptions>({ requests: count, seconds: count, by: callback })),
};
