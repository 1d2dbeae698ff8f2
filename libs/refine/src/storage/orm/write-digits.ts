import {
  type ChangeSet,
  ChangeSetType,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
  type EventArgs,
  type EventSubscriber,
  type FlushEventArgs,
  helper,
  type MikroORM,
  ReferenceKind,
} from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { HAS_RAW_JSON, JsonNumber, stringifyJson, withDigits } from '../../contract/json-number.js';
import { isObject, type Row } from '../../contract/values.js';
import { markChanged, markStored } from '../../patches/orm-entity-state.js';
import { isMongoPlatform } from '../../resource/platforms.js';
import { keepBsonNumbers } from '../mongodb/numbers.js';
import { dialectOf } from '../databases.js';
import { SqlWriter } from '../sql/sql-writer.js';
import type { Entity } from './entities.js';
import { jsonPropertiesOf, someInside } from './json-columns.js';
import { subscribe } from './subscribers.js';

/** From Node 21 on, the ORM's own `JSON.stringify` writes a `JsonNumber` as a number, and nothing more is needed. */
export function writeDigits({ em }: MikroORM): void {
  if (!HAS_RAW_JSON && dialectOf(em)) subscribe(em, new DigitWriter());
}

/** Readies a loaded entity for these new values of its properties. */
export function prepareDigits(entity: Entity, values: Entity): void {
  const { __meta: metadata, __platform: platform } = helper(entity);
  if (isMongoPlatform(platform)) for (const name in values) values[name] = keepBsonNumbers(values[name], entity[name]);
  // On Node 20 the snapshot cannot tell a `JsonNumber` from a string of its digits.
  for (const { name } of jsonPropertiesOf(metadata))
    if (name in values && holdsJsonNumber([entity[name], values[name]])) markChanged(entity, name);
}

/** Stores each `JsonNumber` of a flushed entity as a number, where the ORM would store a string. It touches no other entity. */
class DigitWriter implements EventSubscriber<Entity> {
  onFlush({ em, uow }: FlushEventArgs): void {
    for (const changeSet of uow.getChangeSets() as ChangeSet<Entity>[]) {
      if (changeSet.type === ChangeSetType.DELETE || changeSet.type === ChangeSetType.DELETE_EARLY) continue;
      for (const property of writtenWithDigits(changeSet))
        if (property.kind !== ReferenceKind.EMBEDDED)
          (changeSet.payload as Row)[property.name] = jsonTextOf(em, changeSet.entity, property);
    }
  }

  afterCreate(event: EventArgs<Entity>): Promise<void> {
    return this.afterUpdate(event);
  }

  /** The ORM writes an embeddable's JSON itself, and that of a value which a hook has changed. Those are written again. */
  async afterUpdate({ em, entity, changeSet }: EventArgs<Entity>): Promise<void> {
    const properties = writtenWithDigits(changeSet!);
    if (properties.length === 0) return;
    const { meta: metadata, payload } = changeSet!;
    const sql = new SqlWriter(em);
    const current = em.getComparator().prepareEntity(entity) as Row;
    const assignments = properties.flatMap((property) => {
      const text = jsonTextOf(em, entity, property);
      const isWritten = (payload as Row)[property.name] === text;
      markStored(entity, property.name, current[property.name]);
      return isWritten ? [] : `${sql.name(property.fieldNames[0]!)} = ${sql.bind(text)}`;
    });
    if (assignments.length === 0) return;
    const values = [helper(entity).getPrimaryKeys(true)].flat(Infinity);
    const key = metadata
      .getPrimaryProps()
      .flatMap(({ fieldNames }) => fieldNames)
      .map((name, index) => `${sql.name(name)} = ${sql.bind(values[index])}`);
    const text = `update ${sql.table(metadata)} set ${assignments.join(', ')} where ${key.join(' and ')}`;
    await (em as SqlEntityManager).execute(...sql.positional(text), 'run');
  }
}

function holdsJsonNumber(value: unknown): boolean {
  return someInside(value, (inner) => inner instanceof JsonNumber);
}

function writtenWithDigits({ meta, entity, payload }: ChangeSet<Entity>): EntityProperty[] {
  return jsonPropertiesOf(meta).filter(
    (property) => property.name in payload && holdsJsonNumber(valueOf(meta, entity, property)),
  );
}

function valueOf(metadata: EntityMetadata, entity: Entity, { name, embedded }: EntityProperty): unknown {
  if (!embedded) return entity[name];
  const holder = valueOf(metadata, entity, metadata.properties[embedded[0]] as EntityProperty);
  return (holder as Row | null | undefined)?.[embedded[1]];
}

/** The JSON that the ORM stores for a property of an entity, with all its digits. */
export function jsonTextOf(em: EntityManager, entity: Entity, property: EntityProperty): string {
  const stored = withDigits(() => (em.getComparator().prepareEntity(entity) as Row)[property.name]);
  return typeof stored === 'string' ? stored : stringifyJson(byFieldName(stored, property));
}

function byFieldName(value: unknown, property: EntityProperty): unknown {
  if (property.kind !== ReferenceKind.EMBEDDED) return value;
  if (Array.isArray(value)) return value.map((item) => byFieldName(item, property));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => {
      const child = property.embeddedProps[name];
      return child ? [child.fieldNames[0]!, byFieldName(inner, child)] : [name, inner];
    }),
  );
}
