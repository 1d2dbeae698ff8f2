import { isDeepStrictEqual } from 'node:util';
import type { EntityManager } from '@mikro-orm/core';
import type { ClientSession } from 'mongodb';
import { lockDocuments } from './commands.js';
import { collectionOf, type Documents, holding } from './driver.js';
import { changedMeanwhile } from './failures.js';
import { journalOf } from './journal.js';
import { linkOf, SCRATCH } from './pipelines.js';
import { keysBelow } from './trees.js';
import { fromStored, toStored } from './values.js';
import type { KeyEdge, LinkEdge, Pair, Referrers, RowKey, Table } from '../cascades/types.js';

export class MongoReferrers implements Referrers {
  /** The `_id` that each key stands for, in collections that have no resource. */
  readonly #stored = new Map<RowKey, unknown>();

  constructor(private readonly em: EntityManager) {}

  async lock(table: Table, keys: readonly RowKey[]): Promise<void> {
    const stored = keys.map((key) => this.#toStored(table, key));
    await journalOf(this.em.getTransactionContext())!.write((session) =>
      lockDocuments(this.#documents(table), stored, session),
    );
  }

  find(edge: KeyEdge | LinkEdge, parents: readonly RowKey[], deep: boolean, most: number): Promise<Pair[]> {
    const stored = parents.map((key) => this.#toStored(edge.parent, key));
    const find = async (session: ClientSession): Promise<Pair[]> => {
      const found = await this.#pairs(edge, stored, { deep, most }, session);
      const children = found.map(([, child]) => child);
      await lockDocuments(this.#documents(edge.child), children, session);
      return found.map(([parent, child]) => ({
        parent: this.#keyOf(edge.parent, parent),
        child: this.#keyOf(edge.child, child),
      }));
    };
    // A transaction that starts again has let go of its locks, and another may have added a child in between.
    return journalOf(this.em.getTransactionContext())!.write(find, async (session, first) => {
      if (!isDeepStrictEqual(await find(session), first)) throw changedMeanwhile();
    });
  }

  async referred(edge: KeyEdge, parents: readonly RowKey[]): Promise<RowKey[]> {
    const { cascadeRows } = edge.parent.resources[0]!.limits;
    return (await this.find(edge, parents, false, cascadeRows)).map(({ parent }) => parent);
  }

  async #pairs(
    edge: KeyEdge | LinkEdge,
    named: readonly unknown[],
    { deep, most }: { deep: boolean; most: number },
    session: ClientSession,
  ): Promise<[parent: unknown, child: unknown][]> {
    if (edge.kind === 'key' && edge.parentColumns[0] !== '_id') return this.#pairsByTargetKey(edge, named, session);
    const link = edge.kind === 'link' ? linkOf(edge.relation) : undefined;
    // Whichever of the two keeps the keys of the other.
    const inParent = link?.localField === '_id';
    const name = edge.kind === 'key' ? edge.childColumns[0]! : inParent ? link.foreignField : link!.localField;
    const documents = this.#documents(inParent ? edge.parent : edge.child);
    const parents = deep ? [...named, ...(await keysBelow(documents, name, named, session))] : named;
    const match = { $match: holding(inParent ? '_id' : name, parents) };
    const pipeline = [match, { $project: { [name]: 1 } }, { $unwind: `$${name}` }, match, { $sort: { _id: 1 } }];
    const found = await documents.aggregate([...pipeline, { $limit: most }], { session }).toArray();
    return found.map((one) => (inParent ? [one._id, one[name]] : [one[name], one._id]));
  }

  /** It takes one level of a tree, and the walk comes back for the next. */
  async #pairsByTargetKey(
    { parent, parentColumns, child, childColumns }: KeyEdge,
    named: readonly unknown[],
    session: ClientSession,
  ): Promise<[parent: unknown, child: unknown][]> {
    const link = { from: child.metadata!.collection, localField: parentColumns[0], foreignField: childColumns[0] };
    const pipeline = [
      { $match: { ...holding('_id', named), [parentColumns[0]!]: { $ne: null } } },
      { $lookup: { ...link, pipeline: [{ $project: { _id: 1 } }], as: SCRATCH } },
      { $unwind: `$${SCRATCH}` },
      { $project: { child: `$${SCRATCH}._id` } },
      { $sort: { child: 1 } },
    ];
    const found = await this.#documents(parent).aggregate(pipeline, { session }).toArray();
    return found.map((one) => [one._id, one.child]);
  }

  #documents({ metadata }: Table): Documents {
    return collectionOf(this.em, metadata!);
  }

  #toStored({ resources: [resource] }: Table, key: RowKey): unknown {
    return resource ? toStored(resource.id, key, this.em.getPlatform()) : this.#stored.get(key);
  }

  #keyOf({ resources: [resource], name }: Table, stored: unknown): RowKey {
    if (resource) return fromStored(resource.id, stored, this.em.getPlatform()) as RowKey;
    const key = JSON.stringify([name, String(stored)]);
    this.#stored.set(key, stored);
    return key;
  }
}
