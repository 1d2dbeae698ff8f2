import {
  DecimalType,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
  type EventSubscriber,
  helper,
  Utils,
} from '@mikro-orm/core';
import { markChanged, markStored, snapshotOf } from '../../patches/orm-entity-state.js';
import { ExactDate, KeyDate } from '../../resource/exact-date.js';
import type { Entity } from './entities.js';
import { subscribe } from './subscribers.js';

const CHECKED_TYPES = new Set(['string', 'number', 'boolean', 'Date']);

/**
 * Readies a loaded entity, so that a flush writes only what is then changed. Left alone, the ORM takes some stored values
 * for changes, and refuses to flush an entity that holds others. Those are unloaded, as if they were lazy.
 */
export function keepStoredValues(em: EntityManager, entity: Entity): void {
  const snapshot = snapshotOf(entity);
  if (!snapshot) return;
  const { props } = helper(entity).__meta as EntityMetadata;
  let current: Entity | undefined;
  for (const property of props as EntityProperty[]) {
    const { name, primary, version, kind } = property;
    if (kind !== 'scalar' || version) continue;
    const stored = snapshot[name];
    const value = valueOf(entity, property);
    if (stored instanceof Date && value instanceof Date && Object.is(stored.getTime(), value.getTime())) {
      // A snapshot starts with the loaded `Date` or a plain copy of it, but is compared with the form that the ORM writes.
      const written = (current ??= em.getComparator().prepareEntity(entity) as Entity)[name];
      const text = primary && value instanceof KeyDate && typeof written === 'number' && value.clone();
      if (typeof text === 'string') subscribe(em, keepTextKeys);
      markStored(entity, name, typeof text === 'string' ? text : written);
    }
    if (primary || property.embedded || property.ref || property.getter || !isUnflushable(property, value, current))
      continue;
    entity[name] = undefined;
    markStored(entity, name, undefined);
  }
}

/**
 * The ORM rounds two values before it compares them: decimals to the mapping's scale, though the column may have none,
 * and the moments in a foreign key to milliseconds.
 */
export function noteRoundedChanges(entity: Entity, values: Entity): void {
  const { properties } = helper(entity).__meta as EntityMetadata<Entity>;
  for (const [name, value] of Object.entries(values)) {
    const isLink = properties[name]?.targetMeta !== undefined && properties[name].kind !== 'embedded';
    const stored = [snapshotOf(entity)?.[name]].flat(Infinity);
    if (stored.some((part) => part instanceof KeyDate || (isLink && part instanceof Date))) markChanged(entity, name);
    const type = properties[name]?.customType;
    if (!(type instanceof DecimalType) || value === null || (entity[name] ?? value) === value) continue;
    const [before, after] = [String(entity[name]), String(value as string)];
    if (Number(before) !== Number(after) && type.compareValues(before, after)) markChanged(entity, name);
  }
}

/** On SQLite the ORM compares a key that is stored as text with its number, and would write that. */
const keepTextKeys: EventSubscriber<Entity> = {
  onFlush({ uow }): void {
    for (const { meta, payload, originalEntity } of uow.getChangeSets())
      for (const name of meta.primaryKeys)
        if (typeof originalEntity?.[name] === 'string' && meta.properties[name]!.runtimeType === 'Date')
          delete (payload as Entity)[name];
  },
};

function valueOf(entity: Entity, { name, embedded }: EntityProperty): unknown {
  return embedded ? (entity[embedded[0]] as Entity | undefined)?.[embedded[1]] : entity[name];
}

function isUnflushable(property: EntityProperty, value: unknown, written: Entity | undefined): boolean {
  const { name, items, array, runtimeType, customType, formula } = property;
  if (value === null || value === undefined || formula || property.persist === false) return false;
  if (value instanceof ExactDate) return Number.isNaN(written?.[name]);
  // These differ from themselves.
  if (value instanceof Date ? Number.isNaN(value.getTime()) : Number.isNaN(value)) return true;
  if (customType) return typeof value === 'string' && customType.compareValues?.(value, value) === false;
  if (property.enum && items) return !array && !items.includes(value as string);
  return CHECKED_TYPES.has(runtimeType) && Utils.getObjectType(value) !== runtimeType;
}
