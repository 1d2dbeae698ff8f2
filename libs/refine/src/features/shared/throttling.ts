import ipaddr from 'ipaddr.js';
import { type RateLimiterAbstract, RateLimiterMemory, RateLimiterRedis, RateLimiterRes } from 'rate-limiter-flexible';
import { retryLater } from '../../contract/errors.js';
import type { RefineRequest } from '../../contract/rule.js';
import type { Redis } from '../storage-api.js';

/** A counter that instances share through Redis. Without it, or while it is down, each counts in its own memory. */
export function createLimiter(
  redis: Redis | null,
  settings: { keyPrefix: string; points: number; duration: number },
): RateLimiterAbstract {
  const own = new RateLimiterMemory(settings);
  if (!redis) return own;
  const keyPrefix = redis.key(settings.keyPrefix);
  return new RateLimiterRedis({ ...settings, keyPrefix, storeClient: redis.client, insuranceLimiter: own });
}

/** A 429 for a limiter's refusal. Anything else that it threw comes back as it is. */
export function explainRefusal(thrown: unknown, problem: string): unknown {
  if (!(thrown instanceof RateLimiterRes)) return thrown;
  const seconds = Math.max(1, Math.ceil(thrown.msBeforeNext / 1000));
  return retryLater('too_many_requests', `${problem}. Try again in ${waitOf(seconds)}`, seconds);
}

/** Rounded up, so that it is never too early. `Retry-After` has the exact time. */
function waitOf(seconds: number): string {
  const [unit, length] = seconds < 60 ? ['second', 1] : seconds < 2 * 3600 ? ['minute', 60] : ['hour', 3600];
  const count = Math.ceil(seconds / length);
  return `${count} ${unit}${count === 1 ? '' : 's'}`;
}

/** The caller's address, as far as the server trusts its proxies. One IPv6 customer has a whole /64 to choose from. */
export function addressOf({ ip = '' }: RefineRequest): string {
  if (!ipaddr.IPv6.isValid(ip)) return ip;
  const address = ipaddr.IPv6.parse(ip);
  if (address.isIPv4MappedAddress()) return address.toIPv4Address().toString();
  return address.toNormalizedString().split(':', 4).join(':');
}
