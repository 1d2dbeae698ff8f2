import { createHash } from 'node:crypto';
import { type RateLimiterAbstract, RateLimiterRes } from 'rate-limiter-flexible';
import { createLimiter, explainRefusal } from '../shared/throttling.js';
import type { Redis } from '../storage-api.js';
import type { ThrottleOptions } from './options.js';

type Counter = 'attempts' | 'perAccount' | 'perAddress';

const DEFAULTS = { attempts: 10, perAccount: 100, perAddress: 100, seconds: 900 };

/** Limits failed attempts to sign in. */
export class Throttle {
  readonly #limiters: ReadonlyMap<Counter, RateLimiterAbstract>;

  constructor(redis: Redis | null, given: ThrottleOptions) {
    this.#limiters = new Map(
      (['attempts', 'perAccount', 'perAddress'] as const).map((name) => [
        name,
        createLimiter(redis, {
          keyPrefix: `refine-login-${name}`,
          points: given[name] ?? DEFAULTS[name],
          duration: given.seconds ?? DEFAULTS.seconds,
        }),
      ]),
    );
  }

  /**
   * Counts an attempt before it is checked, so that a burst gets no more guesses than a queue would.
   * Returns what takes it back, for when it did not fail.
   */
  async count(account: string, address: string): Promise<() => Promise<void>> {
    const name = createHash('sha256').update(account.normalize('NFKC').trim().toLowerCase()).digest('base64url');
    const keys = { attempts: `${name}:${address}`, perAccount: name, perAddress: address };
    const counted: Counter[] = [];
    const takeBack = async (): Promise<void> => {
      for (const counter of counted) await this.#limiters.get(counter)!.reward(keys[counter]);
    };
    try {
      for (const [counter, limiter] of this.#limiters) {
        counted.push(counter);
        await limiter.consume(keys[counter]);
      }
    } catch (refusal) {
      if (!(refusal instanceof RateLimiterRes)) throw refusal;
      // Otherwise one address that keeps trying would lock the account for all the others.
      await takeBack();
      throw explainRefusal(refusal, 'Too many failed attempts');
    }
    return takeBack;
  }
}
