import { KeyObject } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { retryLater } from '../../contract/errors.js';
import { logger } from '../../contract/log.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import type { JwtHeader } from './jwt.js';

type Jose = typeof import('jose');

/** After this long the keys are fetched again, so that one which the provider has withdrawn stops working. */
const FRESH_MS = 600_000;
/** Tokens that name unknown keys cause no more than one fetch in this time. */
const COOLDOWN_MS = 30_000;
const RETRY_SECONDS = 5;
/** How long a token with a known key waits for a provider that is slow. */
const LONGEST_WAIT_MS = 1_000;

/** An identity provider's keys. They are fetched on first use, and kept for as long as the provider is down. */
export class PublishedKeys {
  readonly #set: ReturnType<Jose['createRemoteJWKSet']>;
  #fetchedAt = -Infinity;
  #fetching?: Promise<void>;
  #outage?: { cause: unknown; retryAt: number };

  private constructor(
    private readonly jose: Jose,
    uri: string,
  ) {
    // Left to itself, jose drops the keys when they are old, and then fetches for every token until it succeeds.
    this.#set = jose.createRemoteJWKSet(new URL(uri), { cacheMaxAge: Infinity, cooldownDuration: Infinity });
  }

  static async open(uri: string): Promise<PublishedKeys> {
    return new PublishedKeys(await optionalPeer('jose', 'auth.jwt.jwksUri', () => import('jose')), uri);
  }

  /** Gives `verify` each key that the header may mean, until it returns something. */
  async tryEach<T>(header: JwtHeader, verify: (key: KeyObject) => T | undefined): Promise<T | undefined> {
    let keys = await this.#matching(header);
    if (keys.length > 0 && this.#isOlderThan(FRESH_MS)) {
      const isAwaited = !(this.#outage && this.#fetching);
      const fetching = this.#fetch();
      if (fetching && isAwaited) await Promise.race([fetching, delay(LONGEST_WAIT_MS, undefined, { ref: false })]);
      keys = await this.#matching(header);
    }
    const verified = firstResult(keys, verify);
    if (verified !== undefined || !this.#isOlderThan(COOLDOWN_MS)) return verified;

    // The provider may have a new key, under a new id or under the old one.
    await this.#fetch();
    keys = await this.#matching(header);
    if (keys.length > 0 || !this.#outage) return firstResult(keys, verify);
    throw retryLater(
      'unavailable',
      "The identity provider's keys cannot be fetched. Try again",
      RETRY_SECONDS,
      this.#outage.cause,
    );
  }

  #isOlderThan(milliseconds: number): boolean {
    return Date.now() - this.#fetchedAt >= milliseconds;
  }

  /** A token without a `kid` can match several. */
  async #matching(header: JwtHeader): Promise<KeyObject[]> {
    if (!this.#set.fresh) return [];
    try {
      return [KeyObject.from(await this.#set({ alg: header.alg, kid: header.kid }))];
    } catch (error) {
      const keys: KeyObject[] = [];
      if (error instanceof this.jose.errors.JWKSMultipleMatchingKeys)
        for await (const key of error) keys.push(KeyObject.from(key));
      return keys;
    }
  }

  /** Nothing between the attempts of an outage. It never rejects. */
  #fetch(): Promise<void> | undefined {
    if (this.#outage && Date.now() < this.#outage.retryAt) return undefined;
    return (this.#fetching ??= this.#reload().finally(() => (this.#fetching = undefined)));
  }

  async #reload(): Promise<void> {
    try {
      await this.#set.reload();
      if (this.#outage) logger.log("The identity provider's keys can be fetched again.");
      this.#fetchedAt = Date.now();
      this.#outage = undefined;
    } catch (cause) {
      if (!this.#outage)
        logger.warn(`The identity provider's keys cannot be fetched (${String(cause)}). Known keys stay in use.`);
      // A single failure may be a dropped connection, so the first retry does not wait.
      this.#outage = { cause, retryAt: this.#outage ? Date.now() + RETRY_SECONDS * 1000 : 0 };
    }
  }
}

function firstResult<T>(keys: readonly KeyObject[], verify: (key: KeyObject) => T | undefined): T | undefined {
  for (const key of keys) {
    const result = verify(key);
    if (result !== undefined) return result;
  }
  return undefined;
}
