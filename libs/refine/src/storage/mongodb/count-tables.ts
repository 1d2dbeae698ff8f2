import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { Relation } from '../../contract/resource.js';
import { lacksIndex, learnIndexes } from '../link-indexes.js';
import { collectionOf, type Document } from './driver.js';

/** A command may have 16 MB, and the rest of its pipeline needs room too. */
const MOST_BYTES = 12_000_000;
/** About what BSON adds to a key, with its count. */
const BYTES_OF_AN_ENTRY = 24;
const NO_SUCH_COLLECTION = 26;

/**
 * Where no index finds a parent's related documents, a `$lookup` reads their whole collection for each parent. So they
 * are counted once beforehand, and the counts go into the pipeline as a table.
 */
export class CountTables {
  #room = MOST_BYTES;

  constructor(
    private readonly em: EntityManager,
    private readonly run: (metadata: EntityMetadata, pipeline: Document[]) => Promise<Document[]>,
  ) {}

  /** The expression for a document's count. Nothing if a `$lookup` does as well, or the table would not fit. */
  async lookUp(
    relation: Relation,
    { localField, foreignField }: { localField: string; foreignField: string },
    countsByKey: () => Promise<Document[]>,
  ): Promise<Document | undefined> {
    if (relation.owning) return undefined;
    const { metadata } = relation.target;
    await learnIndexes([relation], () => this.#isIndexed(metadata, foreignField));
    if (!lacksIndex(relation)) return undefined;
    const limit = Math.ceil(this.#room / BYTES_OF_AN_ENTRY) + 1;
    const found = await this.run(metadata, [...(await countsByKey()), { $limit: limit }]);
    const bytes = found.reduce((sum, { _id }) => sum + String(_id).length + BYTES_OF_AN_ENTRY, 0);
    if (bytes > this.#room) return undefined;
    this.#room -= bytes;
    // The server makes a hash table of a constant array. A key that is not in it gives -1, which is the last element.
    const place = { $indexOfArray: [{ $literal: found.map(({ _id }) => _id) }, `$${localField}`] };
    return { $arrayElemAt: [{ $literal: [...found.map(({ count }) => count), 0] }, place] };
  }

  async #isIndexed(metadata: EntityMetadata, field: string): Promise<boolean> {
    try {
      const indexes = await collectionOf(this.em, metadata).indexes();
      return indexes.some(
        ({ key, partialFilterExpression }) => Object.keys(key)[0] === field && !partialFilterExpression,
      );
    } catch (error) {
      if ((error as { code?: number }).code === NO_SUCH_COLLECTION) return false;
      throw error;
    }
  }
}
