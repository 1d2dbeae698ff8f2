/**
 * MikroORM decides what a flush writes by comparing an entity with its snapshot, and what a delete loads by the state of
 * its collections. It has no call that corrects one property of either, or that lifts an optimistic lock for one update,
 * so these write that internal state. They touch only entities that the module has loaded, or that hold a `JsonNumber`.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16.
 */
import {
  type ChangeSet,
  type Collection,
  type EntityManager,
  type EntityMetadata,
  equals,
  helper,
} from '@mikro-orm/core';
import type { Row } from '../contract/values.js';

/** The values that the ORM takes to be stored. An entity that it has deleted has none. */
export function snapshotOf(entity: object): Readonly<Row> | undefined {
  return helper(entity).__originalEntityData as Row | undefined;
}

/** Makes the ORM take `value` for what is stored. */
export function markStored(entity: object, property: string, value: unknown): void {
  const snapshot: Row | undefined = snapshotOf(entity);
  if (snapshot) snapshot[property] = value;
}

/** Makes the next flush write a property, whatever its value. */
export function markChanged(entity: object, property: string): void {
  markStored(entity, property, undefined);
}

/** Runs `edit`, which a flush will not take for a change. */
export function withoutChange(em: EntityManager, entity: object, edit: () => void): void {
  const comparator = em.getComparator();
  const before = comparator.prepareEntity(entity) as Row;
  edit();
  for (const [name, value] of Object.entries(comparator.prepareEntity(entity) as Row))
    if (!equals(before[name], value) && equals(snapshotOf(entity)?.[name], before[name]))
      markStored(entity, name, value);
}

/** Makes the ORM take a collection for loaded and empty, so that it does not load it. */
export function markEmpty(collection: Collection<object>): void {
  collection.hydrate([]);
}

/** Makes the ORM take `members` for a part of a collection, so that it can be changed without loading the rest. */
export function markPartial<T extends object>(collection: Collection<T>, members: T[]): void {
  collection.hydrate(members, false, true);
}

/** Makes the ORM take a collection's changes for written. */
export function markFlushed<T extends object>(collection: Collection<T>): void {
  collection.takeSnapshot();
}

/** Makes the ORM write one change set without its entity's `concurrencyCheck`. */
export function skipConcurrencyCheck<T extends object>(changeSet: ChangeSet<T>): void {
  overrideMetadata(changeSet, { concurrencyCheckKeys: new Set() });
}

/** Makes the ORM write nothing for an update. It skips an empty one only for an entity without an optimistic lock. */
export function skipUpdate<T extends object>(changeSet: ChangeSet<T>): void {
  changeSet.payload = {};
  overrideMetadata(changeSet, { versionProperty: undefined, concurrencyCheckKeys: new Set() });
}

/** The entity's own metadata stays as it is. */
function overrideMetadata<T extends object>(changeSet: ChangeSet<T>, settings: Partial<EntityMetadata<T>>): void {
  changeSet.meta = Object.assign(Object.create(changeSet.meta) as EntityMetadata<T>, settings);
}
