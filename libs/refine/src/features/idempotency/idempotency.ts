import { hash } from 'node:crypto';
import { UniqueConstraintViolationException } from '@mikro-orm/core';
import { Inject, Injectable } from '@nestjs/common';
import { badQuery, ConfigurationError, RefineException } from '../../contract/errors.js';
import { logFailure } from '../../contract/log.js';
import type { OwnerSource } from '../../contract/rule.js';
import type { Exchange } from '../../transports/http/exchange.js';
import { RouteTable } from '../../transports/http/route-table.js';
import type { Reply, Route } from '../../transports/http/route.js';
import { OpenApi } from '../../transports/openapi/open-api.js';
import type { ParameterDoc } from '../../transports/openapi/types.js';
import { Pipeline } from '../../core/operations/call.js';
import { FORMAT_VERSION, readable, requireOwnTables } from '../../storage/own-tables.js';
import { Transactions } from '../../storage/transactions.js';
import { clientOf, isRandom, RANDOM_KEY_LENGTH } from './anonymous.js';
import { fingerprintOf } from './fingerprint.js';
import { restoreReply, storeReply } from './stored-reply.js';
import { type UsedKey, UsedKeyTable } from './table.js';

const DEFAULT_TTL = 24 * 60 * 60;
const LONGEST_KEY = 255;
const SWEEP_INTERVAL_MS = 60_000;
/** The claims that differ between two tokens of one caller. */
const PASSING_CLAIMS = new Set(['iat', 'exp', 'nbf', 'jti']);

const HEADER: ParameterDoc = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'A request that repeats it gets the first answer, and changes nothing.',
  schema: { type: 'string', minLength: 1, maxLength: LONGEST_KEY },
};

/** Answers a write that repeats an `Idempotency-Key` as it was answered the first time. */
@Injectable()
export class Idempotency {
  readonly #ttl: number = DEFAULT_TTL;
  /** A tenant that the caller chooses is part of who calls. */
  readonly #chosenOwners: OwnerSource[] = [];
  #nextSweep = 0;

  constructor(
    @Inject(Pipeline) { options, registry }: Pipeline,
    @Inject(Transactions) private readonly transactions: Transactions,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
  ) {
    const { idempotency } = options;
    if (!idempotency) return;
    this.#ttl = (idempotency === true ? undefined : idempotency.ttl) ?? DEFAULT_TTL;
    if (!Number.isFinite(this.#ttl) || this.#ttl <= 0)
      throw new ConfigurationError('idempotency.ttl', 'it is not a positive number', 'Give it in seconds');
    requireOwnTables(transactions.orm, 'idempotency', UsedKeyTable);
    const sources = registry.compiled().flatMap(({ owners }) => owners.flatMap((owner) => owner.sources));
    this.#chosenOwners = sources.filter(({ chosenBy }) => chosenBy);

    table.intercept((exchange, next) => {
      const key = exchange.header('idempotency-key');
      return key !== undefined && takesKey(exchange.bound.route) ? this.#once(exchange, key, next) : next();
    });
    openApi.amend((doc, { route }) =>
      takesKey({ ...route, method: doc.at?.method ?? route.method })
        ? { ...doc, parameters: [...(doc.parameters ?? []), HEADER] }
        : doc,
    );
  }

  async #once(exchange: Exchange, key: string, write: () => Promise<Reply>): Promise<Reply> {
    if (key.length === 0 || key.length > LONGEST_KEY)
      throw badQuery('Idempotency-Key', `it must have 1 to ${LONGEST_KEY} characters`);
    const { actor, pipeline } = exchange.call;
    const client = actor.caller.user ? undefined : clientOf(exchange.request);
    // A random key is the same caller's from any address. A short one, such as `1`, may be anybody's.
    const isShareable = client !== undefined && !isRandom(key);
    const id = hash('sha256', JSON.stringify([await this.#callerOf(exchange), key, ...(isShareable ? [client] : [])]));
    const fingerprint = fingerprintOf(exchange);
    await this.#sweep();
    for (;;) {
      const used = await this.transactions
        .fork()
        .findOne(UsedKeyTable, { id }, { connectionType: 'write', filters: false, cache: false });
      if (used && used.expiresAt > new Date()) {
        const first = firstReply(readable(used, UsedKeyTable), await fingerprint());
        // Without `auth` the app has chosen to treat all callers alike.
        if (first.client !== client || (isShareable && pipeline.options.auth)) throw alreadyProcessed();
        return { ...first, headers: { ...first.headers, 'Idempotent-Replayed': 'true' } };
      }
      try {
        return await this.transactions.run(async () => {
          await this.#claim(id, used !== null);
          const answer = await storeReply(await write(), client);
          await this.transactions.em.nativeUpdate(
            UsedKeyTable,
            { id },
            { answer, fingerprint: await fingerprint() },
            { filters: false },
          );
          return restoreReply(answer);
        });
      } catch (error) {
        if (!(error instanceof KeyTaken)) throw error;
      }
    }
  }

  /** The insert waits for any other request that holds the key, and succeeds only if that one rolls back. */
  async #claim(id: string, expired: boolean): Promise<void> {
    const { em } = this.transactions;
    if (expired) await em.nativeDelete(UsedKeyTable, { id, expiresAt: { $lte: new Date() } }, { filters: false });
    const expiresAt = new Date(Date.now() + this.#ttl * 1000);
    try {
      await em.insert(UsedKeyTable, { id, fingerprint: '', answer: '', expiresAt, formatVersion: FORMAT_VERSION });
    } catch (error) {
      throw error instanceof UniqueConstraintViolationException ? new KeyTaken() : error;
    }
  }

  async #callerOf({ call }: Exchange): Promise<unknown[]> {
    const { context } = call.access;
    const { user } = context;
    const identity =
      user?.sub === undefined
        ? Object.entries(user ?? {}).filter(([claim]) => !PASSING_CLAIMS.has(claim))
        : [user.iss, String(user.sub)];
    return [identity, ...new Set(await Promise.all(this.#chosenOwners.map(async (source) => source(context))))];
  }

  /** Expired keys go now and then, outside any write's transaction. */
  async #sweep(): Promise<void> {
    if (Date.now() < this.#nextSweep) return;
    this.#nextSweep = Date.now() + SWEEP_INTERVAL_MS;
    try {
      await this.transactions
        .fork()
        .nativeDelete(UsedKeyTable, { expiresAt: { $lte: new Date() } }, { filters: false });
    } catch (error) {
      logFailure('Expired idempotency keys could not be deleted', error);
    }
  }
}

class KeyTaken extends Error {}

/** The routes that sign in are left out, as their answers hold tokens. */
function takesKey({ method, anonymous }: Route): boolean {
  return method !== 'GET' && method !== 'OPTIONS' && !anonymous;
}

function firstReply({ answer, fingerprint: first }: UsedKey, fingerprint: string): ReturnType<typeof restoreReply> {
  if (fingerprint !== first)
    throw new RefineException(
      'idempotency_key_reused',
      'This Idempotency-Key was used for another request. Send a new key',
    );
  return restoreReply(answer);
}

function alreadyProcessed(): RefineException {
  return new RefineException(
    'already_processed',
    'A request with this Idempotency-Key has been carried out, and nothing was written again. An anonymous caller gets ' +
      `its answer again only from the same client and address, and for a random key of ${RANDOM_KEY_LENGTH} characters or more`,
  );
}
