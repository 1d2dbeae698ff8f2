/**
 * MikroORM decides what a flush writes by comparing an entity with its snapshot, and what a delete loads by the state of
 * its collections. It has no call that corrects one property of either, so these write that internal state. They touch
 * only entities that the module has loaded, or that hold a `JsonNumber`.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16.
 */
import { type Collection, type EntityManager, equals, helper } from '@mikro-orm/core';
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
