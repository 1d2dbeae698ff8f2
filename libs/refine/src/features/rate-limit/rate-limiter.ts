import { hash } from 'node:crypto';
import type { Socket } from 'node:net';
import { type RateLimiterAbstract, RateLimiterRes } from 'rate-limiter-flexible';
import { logger } from '../../contract/log.js';
import type { RefineRequest } from '../../contract/rule.js';
import type { Invocation } from '../core-api.js';
import { addressOf, createLimiter, explainRefusal } from '../shared/throttling.js';
import type { Redis } from '../storage-api.js';
import type { RateLimitOptions } from './options.js';

const TOO_MANY = 'Too many requests';

/** Counts each caller's requests. */
export class RateLimiter {
  readonly #counter: RateLimiterAbstract;
  readonly #by: RateLimitOptions['by'];
  #warnedOfProxy = false;

  constructor({ requests = 600, seconds = 60, by }: RateLimitOptions, redis: Redis | null) {
    this.#counter = createLimiter(redis, { keyPrefix: 'rate-limit', points: requests, duration: seconds });
    this.#by = by;
  }

  /** Counts a request whose caller is known. Rejects with a 429 past the limit. */
  async count(invocation: Invocation): Promise<void> {
    const chosen = await this.#by?.(invocation.call.access.context);
    if (chosen === false) return;
    try {
      await this.#counter.consume(keyOf(chosen === undefined ? this.#callerOf(invocation) : ['chosen', chosen]));
    } catch (thrown) {
      throw explainRefusal(thrown, TOO_MANY);
    }
  }

  /** Counts a request that a guard has refused, against its address. */
  async countRefusal(request: RefineRequest): Promise<void> {
    if (this.#by && (await this.#isExempt(request))) return;
    await this.#counter.consume(keyOf(['address', this.#addressOf(request)])).catch((thrown: unknown) => {
      if (!(thrown instanceof RateLimiterRes)) throw thrown;
    });
  }

  /** The 429 that one more request from this address would get, if any. */
  async peek(request: RefineRequest): Promise<unknown> {
    const used = await this.#counter.get(keyOf(['address', addressOf(request)]));
    const isSpent = used && used.consumedPoints >= this.#counter.points && used.msBeforeNext > 0;
    return isSpent && !(await this.#isExempt(request)) ? explainRefusal(used, TOO_MANY) : undefined;
  }

  /** A name from `by` does not count for a refused request, as it may come from the very credentials that were made up. */
  async #isExempt(request: RefineRequest): Promise<boolean> {
    try {
      return (await this.#by?.({ user: undefined, roles: [], request })) === false;
    } catch {
      // `by` may expect the user that a guard would have let in.
      return false;
    }
  }

  #callerOf({ call, metadata }: Invocation): unknown[] {
    const { caller, request } = call.actor;
    if (caller.user?.sub !== undefined) return ['user', caller.user.iss, String(caller.user.sub)];
    // Sign-in has an allowance of its own, so that a neighbour's bad tokens keep nobody from getting a good one.
    return [metadata.signsIn ? 'sign-in' : 'address', request && this.#addressOf(request)];
  }

  #addressOf(request: RefineRequest): string {
    if (!this.#warnedOfProxy && isBehindUntrustedProxy(request)) {
      this.#warnedOfProxy = true;
      logger.warn(
        "rateLimit: a request came with X-Forwarded-For from an address that the server does not trust. If that is your proxy, set Express's `trust proxy` or Fastify's `trustProxy`, or all anonymous callers share one allowance.",
      );
    }
    return addressOf(request);
  }
}

function keyOf(caller: unknown[]): string {
  return hash('sha256', JSON.stringify(caller), 'base64url');
}

function isBehindUntrustedProxy(request: RefineRequest): boolean {
  const { socket } = request as { socket?: Socket };
  return request.headers['x-forwarded-for'] !== undefined && request.ip === socket?.remoteAddress;
}
