import {
  ChangeSetType,
  type EntityManager,
  type EntityMetadata,
  type EventArgs,
  type EventSubscriber,
  type FlushEventArgs,
  helper,
} from '@mikro-orm/core';
import { groupBy } from '../../contract/values.js';
import type { Entity } from '../orm/entities.js';
import { collectionOf, type Document } from './driver.js';
import { asDecimal } from './values.js';

/** Has a document for each collection with serial keys: `{ _id: collection, last: key }`. */
const COUNTERS = { collection: 'refine_counters' };

/** Does for every flush what a serial column, and a unique one that may be null, do on SQL. */
export class Columns implements EventSubscriber<Entity> {
  readonly #reserved = new WeakMap<object, number>();

  async onFlush({ em, uow }: FlushEventArgs): Promise<void> {
    const keyless = uow
      .getChangeSets()
      .filter(({ type, meta }) => type === ChangeSetType.CREATE && meta.getPrimaryProps()[0]!.autoincrement)
      .filter(({ entity }) => !helper(entity).hasPrimaryKey());
    for (const [metadata, changes] of groupBy(keyless, ({ meta }) => meta.root as EntityMetadata)) {
      const first = (await reserve(em, metadata, changes.length)) - changes.length + 1;
      changes.forEach(({ entity }, index) => this.#reserved.set(entity, first + index));
    }
  }

  beforeCreate(event: EventArgs<Entity>): void {
    const { entity, meta, em } = event;
    const key = this.#reserved.get(entity);
    if (key !== undefined) {
      const { name, customType } = meta.getPrimaryProps()[0]!;
      entity[name] ??= customType ? customType.convertToJSValue(key, em.getPlatform()) : key;
    }
    this.beforeUpdate(event);
  }

  /** The ORM's unique index leaves out a missing field, but takes null for a value that only one document may have. */
  beforeUpdate({ meta, changeSet }: EventArgs<Entity>): void {
    const payload = changeSet!.payload as Document;
    for (const { name, nullable } of meta.uniqueProps)
      if (nullable && payload[name] === null) payload[name] = undefined;
  }
}

/** Returns the last of some new keys. Like a sequence it is outside the transaction, so that inserts do not queue. */
async function reserve(em: EntityManager, metadata: EntityMetadata, count: number): Promise<number> {
  const counters = collectionOf(em, COUNTERS);
  const counter = { _id: metadata.collection as never };
  const documents = collectionOf(em, metadata);
  const readPreference = 'primary';
  let highest: unknown = (await documents.findOne({}, { sort: { _id: -1 }, projection: { _id: 1 }, readPreference }))
    ?._id;
  // A `bigint` is stored as text, whose highest takes a scan. That is done once.
  if (typeof highest === 'string' && !(await counters.findOne(counter, { readPreference }))) {
    const scan = [{ $group: { _id: null, highest: { $max: asDecimal('$_id') } } }];
    highest = Number(String((await documents.aggregate(scan, { readPreference }).next())!.highest));
  }
  const last = { $add: [{ $max: ['$last', Number.isSafeInteger(highest) ? highest : 0] }, count] };
  const options = { upsert: true, returnDocument: 'after' } as const;
  return (await counters.findOneAndUpdate(counter, [{ $set: { last } }], options))!.last as number;
}
