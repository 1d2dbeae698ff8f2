import { inspect, isDeepStrictEqual } from 'node:util';
import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { ClientSession } from 'mongodb';
import type { Limits } from '../../contract/limits.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { AnswerSize } from '../../contract/sizes.js';
import { currentStoreCall } from '../limits/store-call.js';
import { tookTooLong } from '../timeout.js';
import { collectionOf, type Document, type Documents, holding } from './driver.js';
import { changedMeanwhile, isTimeout } from './failures.js';
import { journalOf } from './journal.js';

const LOCK = '_refineLock';

/**
 * MongoDB locks only what a transaction changes, so this changes the documents and changes them back.
 * Returns how many there are.
 */
export async function lockDocuments(
  documents: Documents,
  keys: readonly unknown[],
  session: ClientSession,
): Promise<number> {
  if (keys.length === 0) return 0;
  const filter = holding('_id', keys);
  const { matchedCount } = await documents.updateMany(filter, { $set: { [LOCK]: true } }, { session });
  await documents.updateMany(filter, { $unset: { [LOCK]: true } }, { session });
  return matchedCount;
}

/** Runs the pipelines of one query, in the current transaction and within one time limit. */
export class Commands {
  readonly #start = performance.now();
  readonly #size: AnswerSize;

  constructor(
    private readonly em: EntityManager,
    private readonly limits: Limits,
  ) {
    this.#size = new AnswerSize(limits);
  }

  read(metadata: EntityMetadata, pipeline: Document[]): Promise<Document[]> {
    const read = (session?: ClientSession): Promise<Document[]> => this.#aggregate(metadata, pipeline, session);
    return journalOf(this.em.getTransactionContext())?.read(read) ?? read();
  }

  /** The pipeline must give whole documents. */
  lock(metadata: EntityMetadata, pipeline: Document[]): Promise<Document[]> {
    const journal = journalOf(this.em.getTransactionContext());
    if (!journal) return this.read(metadata, pipeline);
    const collection = collectionOf(this.em, metadata);
    return journal.write(
      async (session) => {
        const found = await this.#aggregate(metadata, pipeline, session);
        await lockDocuments(collection, keysIn(found), session);
        return found;
      },
      async (session, found) => {
        await lockDocuments(collection, keysIn(found), session);
        const now = await collection.find(holding('_id', keysIn(found)), { session }).toArray();
        if (!areAmong(found, now)) throw changedMeanwhile();
      },
    );
  }

  async #aggregate(metadata: EntityMetadata, pipeline: Document[], session?: ClientSession): Promise<Document[]> {
    const start = performance.now();
    const maxTimeMS = Math.ceil(this.#start + this.limits.statementMs - start);
    // In a transaction, the time may have gone into attempts that met a lock.
    const tooLong = (): Error => tookTooLong(this.limits, session !== undefined);
    if (maxTimeMS <= 0) throw tooLong();
    // The driver then closes the connection, at which the server stops the pipeline.
    const options = { session, maxTimeMS, signal: session ? undefined : currentStoreCall()?.signal };
    try {
      const found: Document[] = [];
      // The server sends at most 16 MB at a time, and a refusal closes the cursor.
      for await (const document of collectionOf(this.em, metadata).aggregate(pipeline, options)) {
        found.push(this.#size.counted(document));
        if (isOverdue()) await nextTurn();
      }
      const logger = this.em.config.getLogger();
      if (logger.isEnabled('query')) {
        const stages = inspect(pipeline, { depth: null, breakLength: Infinity, compact: true });
        const query = `db.getCollection('${metadata.collection}').aggregate(${stages}).toArray();`;
        logger.logQuery({ query, level: 'info', took: Math.round(performance.now() - start), results: found.length });
      }
      return found;
    } catch (error) {
      throw isTimeout(error) ? tooLong() : error;
    }
  }
}

export function keysIn(documents: readonly Document[]): unknown[] {
  return documents.map(({ _id }) => _id);
}

/** Whether each of some documents is, unchanged, among the others. */
export function areAmong(some: readonly Document[], others: readonly Document[]): boolean {
  const byKey = new Map(others.map((other) => [String(other._id), other]));
  return some.every((one) => isDeepStrictEqual(one, byKey.get(String(one._id))));
}
