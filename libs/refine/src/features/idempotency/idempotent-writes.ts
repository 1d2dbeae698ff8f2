import { hash } from 'node:crypto';
import { UniqueConstraintViolationException } from '@mikro-orm/core';
import { canonicalJson } from '../../contract/canonical-json.js';
import { badQuery, RefineException } from '../../contract/errors.js';
import type { OwnerSource } from '../../contract/rule.js';
import { type Invocation, type Pipeline, restartableTransaction } from '../core-api.js';
import { FORMAT_VERSION, readable, type Transactions } from '../storage-api.js';
import { clientOf, isRandom, RANDOM_KEY_LENGTH } from './anonymous.js';
import { holdsFile, restoreResult, storeResult } from './stored-result.js';
import { UsedKeyTable } from './table.js';

export const LONGEST_KEY = 255;
/** The claims that differ between two tokens of one caller. */
const PER_TOKEN_CLAIMS = new Set(['iat', 'exp', 'nbf', 'jti']);

/** Stores the key and the result of a write in the write's own transaction. @internal */
export class IdempotentWrites {
  readonly #transactions: Transactions;
  /** A tenant that the caller chooses is part of who calls. */
  readonly #chosenOwners: readonly OwnerSource[];

  constructor(
    private readonly pipeline: Pipeline,
    private readonly ttl: number,
  ) {
    this.#transactions = pipeline.storage.transactions;
    const sources = pipeline.registry.compiled().flatMap(({ owners }) => owners.flatMap((owner) => owner.sources));
    this.#chosenOwners = sources.filter(({ chosenBy }) => chosenBy);
  }

  /** Runs `write`, unless the invocation's key has been used. Then it gives the first result. */
  async runOnce(invocation: Invocation, write: () => Promise<unknown>): Promise<unknown> {
    const { metadata, call } = invocation;
    const { idempotencyKey: key = '' } = metadata;
    if (key.length === 0 || key.length > LONGEST_KEY)
      throw badQuery('Idempotency-Key', `it must have 1 to ${LONGEST_KEY} characters`);
    if (call.access.representation !== 'wire')
      throw new Error('An idempotency key needs the wire representation, as the result is stored as JSON');
    const client = call.actor.caller.user ? undefined : clientOf(call.actor.request);
    // A random key is the same caller's from any address. A short one, such as `1`, may be anybody's.
    const isShareable = client !== undefined && !isRandom(key);
    const id = hash(
      'sha256',
      JSON.stringify([await this.#callerOf(invocation), key, ...(isShareable ? [client] : [])]),
    );
    const fingerprint = (await metadata.fingerprint?.()) ?? fingerprintOf(invocation);
    for (;;) {
      const used = await this.#transactions
        .fork()
        .findOne(UsedKeyTable, { id }, { connectionType: 'write', filters: false, cache: false });
      if (used && used.expiresAt > new Date()) {
        if (readable(used, UsedKeyTable).fingerprint !== (await fingerprint())) throw keyReused();
        const first = await restoreResult(invocation, used.answer);
        // Without `auth` the app has chosen to treat all callers alike.
        if (first.client !== client || (isShareable && this.pipeline.options.auth)) throw alreadyProcessed();
        metadata.replayed = true;
        return first.result;
      }
      try {
        return await restartableTransaction(call, async () => {
          await this.#claim(id, used !== null);
          const result = await write();
          const answer = await storeResult(invocation, result, client);
          const row = { answer, fingerprint: await fingerprint() };
          await this.#transactions.em.nativeUpdate(UsedKeyTable, { id }, row, { filters: false });
          return holdsFile(invocation, result) ? (await restoreResult(invocation, answer)).result : result;
        });
      } catch (error) {
        if (!(error instanceof KeyTaken)) throw error;
      }
    }
  }

  deleteExpired(): Promise<number> {
    return this.#transactions
      .fork()
      .nativeDelete(UsedKeyTable, { expiresAt: { $lte: new Date() } }, { filters: false });
  }

  /** The insert waits for any other request that holds the key, and succeeds only if that one rolls back. */
  async #claim(id: string, expired: boolean): Promise<void> {
    const { em } = this.#transactions;
    if (expired) await em.nativeDelete(UsedKeyTable, { id, expiresAt: { $lte: new Date() } }, { filters: false });
    const expiresAt = new Date(Date.now() + this.ttl * 1000);
    try {
      await em.insert(UsedKeyTable, { id, fingerprint: '', answer: '', expiresAt, formatVersion: FORMAT_VERSION });
    } catch (error) {
      throw error instanceof UniqueConstraintViolationException ? new KeyTaken() : error;
    }
  }

  async #callerOf({ call }: Invocation): Promise<unknown[]> {
    const { context } = call.access;
    const { user } = context;
    const identity =
      user?.sub === undefined
        ? Object.entries(user ?? {}).filter(([claim]) => !PER_TOKEN_CLAIMS.has(claim))
        : [user.iss, String(user.sub)];
    return [identity, ...new Set(await Promise.all(this.#chosenOwners.map(async (source) => source(context))))];
  }
}

class KeyTaken extends Error {}

/** For a transport that has no fingerprint of its own. */
function fingerprintOf({ kind, operation, resource, scope, action, input }: Invocation): () => Promise<string> {
  if (kind === 'unit' || typeof input === 'function')
    throw new Error('An idempotency key needs `metadata.fingerprint` for a unit, and for an input that is a function');
  const parents: unknown[] = [];
  for (let parent = scope?.parent; parent; parent = parent.scope.parent)
    parents.push([parent.scope.resource.name, parent.id, parent.relation.name]);
  const digest = hash('sha256', canonicalJson([resource?.name, parents, operation, action?.name, input]));
  return () => Promise.resolve(digest);
}

function keyReused(): RefineException {
  return new RefineException(
    'idempotency_key_reused',
    'This Idempotency-Key was used for another request. Send a new key',
  );
}

function alreadyProcessed(): RefineException {
  return new RefineException(
    'already_processed',
    'A request with this Idempotency-Key has been carried out, and nothing was written again. An anonymous caller gets ' +
      `its answer again only from the same client and address, and for a random key of ${RANDOM_KEY_LENGTH} characters or more`,
  );
}
