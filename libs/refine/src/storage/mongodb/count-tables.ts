import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { Comparison, Condition, Hop, Related } from '../../contract/query.js';
import type { Relation, Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { countedIn } from '../../query/counts.js';
import { lacksIndex, learnIndexes } from '../link-indexes.js';
import { collectionOf, type Document, fieldNameOf } from './driver.js';

/** A command may have 16 MB, and the rest of its pipeline needs room too. */
const MOST_BYTES = 12_000_000;
/** About what BSON adds to a key, with its count. */
const BYTES_OF_AN_ENTRY = 24;
/** Even through an index, a `$lookup` takes a fifth of a millisecond for each parent. */
const MOST_LOOKUPS = 5_000;
const NO_SUCH_COLLECTION = 26;

/**
 * A `$lookup` for each parent is slow when they are many, and with no index it reads the whole collection each time.
 * The related documents are then counted once beforehand, and the counts go into the pipeline as a table.
 */
export class CountTables {
  readonly #scans = new Map<Resource, readonly Document[]>();
  /** By the part of the query that asked, which the page and its total share. */
  readonly #tables = new Map<Hop | Related, Promise<Document[] | undefined>>();
  #room = MOST_BYTES;

  constructor(
    private readonly em: EntityManager,
    private readonly run: (metadata: EntityMetadata, pipeline: Document[]) => Promise<Document[]>,
  ) {}

  /** Notes that the query goes through all the documents that pass some filters. Other parents are taken to be few. */
  noteScan(resource: Resource, filters: readonly Document[]): void {
    this.#scans.set(resource, filters);
  }

  /** What the stages that give `_id` and `count` find. Nothing if a `$lookup` does better, or the table would not fit. */
  read(step: Hop | Related, stages: () => Promise<Document[]>): Promise<Document[] | undefined> {
    return remember(this.#tables, step, () => this.#read(step.relation, stages));
  }

  async #read(relation: Relation, stages: () => Promise<Document[]>): Promise<Document[] | undefined> {
    if (relation.owning) return undefined;
    await learnIndexes([relation], () => this.#isIndexed(relation));
    if (!lacksIndex(relation) && !(await this.#hasManyParents(relation))) return undefined;
    const limit = Math.ceil(this.#room / BYTES_OF_AN_ENTRY) + 1;
    const table = await this.run(relation.target.metadata, [...(await stages()), { $limit: limit }]);
    const bytes = table.reduce((sum, { _id }) => sum + String(_id).length + BYTES_OF_AN_ENTRY, 0);
    if (bytes > this.#room) return undefined;
    this.#room -= bytes;
    return table;
  }

  async #hasManyParents({ owner }: Relation): Promise<boolean> {
    const filters = this.#scans.get(owner);
    if (!filters) return false;
    const beyond = [{ $match: { $and: filters } }, { $skip: MOST_LOOKUPS }, { $limit: 1 }, { $project: { _id: 1 } }];
    return (await this.run(owner.metadata, beyond)).length > 0;
  }

  async #isIndexed({ target, inverse, mapping }: Relation): Promise<boolean> {
    const field = fieldNameOf(inverse?.mapping ?? target.metadata.properties[mapping.mappedBy]!);
    try {
      const indexes = await collectionOf(this.em, target.metadata).indexes();
      return indexes.some((index) => Object.keys(index.key)[0] === field && !index.partialFilterExpression);
    } catch (error) {
      if ((error as { code?: number }).code === NO_SUCH_COLLECTION) return false;
      throw error;
    }
  }
}

/** A document's count in a table. The server makes a hash of the keys, and one that is missing gives -1: the last count. */
export function countIn(table: readonly Document[], field: string): Document {
  const place = { $indexOfArray: [{ $literal: table.map(({ _id }) => _id) }, `$${field}`] };
  return { $arrayElemAt: [{ $literal: [...table.map(({ count }) => count), 0] }, place] };
}

export function countTest(count: unknown, { test, value }: Comparison): Document {
  if (test !== 'between') return { [`$${test}`]: [count, value] };
  const [least, most] = value as number[];
  return { $and: [{ $gte: [count, least] }, { $lte: [count, most] }] };
}

/** The members of an `and`. Those that count come last, as the others tell how many parents there are to count for. */
export function countsLast(where: Condition): readonly Condition[] {
  if (where.kind !== 'and') return [where];
  return where.conditions.toSorted((one, other) => countedIn(one).length - countedIn(other).length);
}
