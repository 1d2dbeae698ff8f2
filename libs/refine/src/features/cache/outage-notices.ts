import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { EntityManager, MikroORM } from '@mikro-orm/core';
import { logFailure } from '../../contract/log.js';
import { FORMAT_VERSION } from '../storage-api.js';
import { type OutageNotice, OutageNoticeTable } from './table.js';

const ID = 'latest';
/** How long an instance trusts the cache after a look at the notice. */
const LEASE_MS = 1000;
/** How long an instance leaves the cache alone after it has seen a new notice. */
const SUSPENSION_MS = 4000;
/** An instance's first look has only the wall clock to tell whether a notice is new. */
const CLOCK_MARGIN_MS = 60_000;

/**
 * An instance that cannot reach Redis cannot void entries, while the others may go on serving them. It can reach the
 * database, or it would have nothing to void, so it posts a notice there. From one lease after the posting until one
 * suspension after it, no instance uses the cache; and the notice's token, which is in every stamp, voids what is older.
 */
export class OutageNotices {
  #seen?: string;
  #leasedUntil = 0;
  #suspendedUntil = 0;
  #looking?: Promise<void>;
  /** The time in which this instance's own notices are sure to keep every instance from the cache. */
  #covered = { from: 0, until: 0 };
  #posting?: Promise<boolean>;
  #failing = false;

  constructor(private readonly orm: MikroORM) {}

  /** The token of the last notice, or nothing if the cache must not be used now. */
  async lastIfQuiet(): Promise<string | undefined> {
    const left = this.#leasedUntil - performance.now();
    if (left < LEASE_MS / 2) this.#looking ??= this.#look().finally(() => (this.#looking = undefined));
    if (left <= 0) await this.#looking;
    const now = performance.now();
    return now < this.#leasedUntil && now >= this.#suspendedUntil ? this.#seen : undefined;
  }

  /** Resolves once no instance can serve what was read before now. */
  async suspendAll(): Promise<void> {
    const now = performance.now();
    // Renewed early, so that the next write need not wait.
    if (now > this.#covered.until - SUSPENSION_MS / 2) void this.renew();
    while (now >= this.#covered.until) if (!(await this.renew())) return;
    const wait = this.#covered.from - performance.now();
    if (wait > 0) await sleep(Math.ceil(wait) + 1);
  }

  /** Posts a notice, and tells whether it could. */
  renew(): Promise<boolean> {
    return (this.#posting ??= this.#post().finally(() => (this.#posting = undefined)));
  }

  async #post(): Promise<boolean> {
    const startedAt = performance.now();
    const notice: OutageNotice = { id: ID, token: randomUUID(), postedAt: new Date(), formatVersion: FORMAT_VERSION };
    try {
      await this.#em().upsert(OutageNoticeTable, notice);
    } catch (error) {
      this.#report(
        'Neither Redis nor the database took word of a change, so other instances may serve old entries',
        error,
      );
      return false;
    }
    this.#failing = false;
    const from = performance.now() + LEASE_MS;
    this.#covered = { from: from <= this.#covered.until ? this.#covered.from : from, until: startedAt + SUSPENSION_MS };
    return true;
  }

  async #look(): Promise<void> {
    const startedAt = performance.now();
    try {
      const options = { connectionType: 'write', filters: false, cache: false } as const;
      const notice = await this.#em().findOne(OutageNoticeTable, { id: ID }, options);
      const token = notice?.token ?? '';
      const isNew =
        this.#seen === undefined
          ? notice !== null && Date.now() - notice.postedAt.getTime() < CLOCK_MARGIN_MS
          : token !== this.#seen;
      if (isNew) this.#suspendedUntil = performance.now() + SUSPENSION_MS;
      this.#seen = token;
      this.#leasedUntil = startedAt + LEASE_MS;
      this.#failing = false;
    } catch (error) {
      this.#report('The cache is not used, as the table refine_cache_outages cannot be read', error);
    }
  }

  /** It has nothing of the running request: no transaction, schema or role. */
  #em(): EntityManager {
    return this.orm.em.fork({ disableContextResolution: true });
  }

  #report(message: string, error: unknown): void {
    if (!this.#failing) logFailure(message, error);
    this.#failing = true;
  }
}
