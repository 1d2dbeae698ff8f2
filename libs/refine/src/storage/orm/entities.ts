import { type EntityManager, type EntityMetadata, QueryHelper, Reference, Utils } from '@mikro-orm/core';
import type { Field, Member, Relation, Resource } from '../../contract/resource.js';
import { type Id, remember, type Row } from '../../contract/values.js';
import { convert } from '../../resource/convert.js';
import { fromEntityValue, toEntityValue } from '../../resource/entity-values.js';
import { idFrom, partsOf, splitId } from '../../resource/ids.js';
import { keyMembersOf } from '../../resource/keys.js';
import { linkIn } from '../../resource/polymorphic.js';
import { writableValue } from './unusual-arrays.js';

export type Entity = Record<string, unknown>;

const keys = new WeakMap<Resource, Member[]>();

function keyOf(resource: Resource): Member[] {
  return remember(keys, resource, () => keyMembersOf(resource));
}

/** A link with `targetKey` has the value of its column, which `resolveTargetKeys` then replaces. */
export function rowOf(resource: Resource, entity: Entity, fields: readonly Field[]): Row {
  const row: Row = {};
  for (const field of fields) {
    const member = resource.byProperty.get(field.property);
    const value = valueOf(entity, field);
    if (field === resource.id) row[field.property] = idOfEntity(resource, entity);
    else if (member?.kind === 'relation') row[field.property] = linkOf(member, entity);
    else if (field.variants)
      row[field.property] = linkIn(
        field,
        Object.fromEntries(field.variants.map((one) => [one.property, linkOf(one, entity)])),
      );
    else row[field.property] = fromEntityValue(field, Reference.unwrapReference(value as object));
  }
  return row;
}

function valueOf(entity: Entity, { property, mapping }: Field): unknown {
  if (mapping?.getterName) return (entity[property] as () => unknown).call(entity);
  if (mapping?.userDefined !== false) return entity[property];
  // The ORM keeps a discriminator that no class declares off its entities.
  const { root, discriminatorValue } = entity.__meta as EntityMetadata;
  return property === root.discriminatorColumn ? discriminatorValue : entity[property];
}

function linkOf({ mapping, target, targetKey, discriminator }: Relation, entity: Entity): unknown {
  const linked: unknown = Reference.unwrapReference(entity[mapping.name] as object);
  if (linked === null || linked === undefined) return null;
  if (targetKey) return Utils.isEntity<Entity>(linked) ? linked[mapping.targetKey!] : linked;
  if (
    discriminator &&
    QueryHelper.findDiscriminatorValue(mapping.discriminatorMap!, linked.constructor as never) !== discriminator.value
  )
    return null;
  return idOfEntity(target, linked);
}

/** The id of an entity, a reference, or a bare primary key. */
export function idOfEntity(resource: Resource, entity: unknown): Id {
  const parts = partsOf(resource.id!);
  return idFrom(
    resource.id!,
    keyValuesOf(resource, entity).map((value, index) => fromEntityValue(parts[index]!, value)),
  );
}

function keyValuesOf(resource: Resource, value: unknown): unknown[] {
  const entity: unknown = Reference.unwrapReference(value as object);
  if (!Utils.isEntity<Entity>(entity)) return [entity].flat(Infinity);
  return keyOf(resource).flatMap((member) =>
    member.kind === 'field' ? [entity[member.property]] : keyValuesOf(member.target, entity[member.property]),
  );
}

/** An id as the ORM takes a primary key. */
export function primaryKeyOf(resource: Resource, id: Id): unknown {
  const parts = partsOf(resource.id!);
  const values = resource.id!.parts ? splitId(id as string).map((text, index) => convert(parts[index]!, text)) : [id];
  const queue = values.map((value, index) => toEntityValue(parts[index]!, value));
  const take = (owner: Resource): unknown => {
    const entries = keyOf(owner).map(
      (member) => [member.property, member.kind === 'field' ? queue.shift() : take(member.target)] as const,
    );
    return entries.length === 1 ? entries[0]![1] : Object.fromEntries(entries);
  };
  return take(resource);
}

/** Splits a row into what the ORM assigns and the write-only inputs that it does not know. */
export function entityDataOf(em: EntityManager, resource: Resource, row: Row): { mapped: Entity; transient: Entity } {
  const mapped: Entity = {};
  const transient: Entity = {};
  for (const [property, value] of Object.entries(row)) {
    const member = resource.byProperty.get(property)!;
    // The variants of a polymorphic relation share one property, which takes the one that is set.
    if (member.kind === 'relation')
      mapped[member.mapping.name] ??= value === null ? null : referenceTo(em, member, value as Id);
    else if (member.source === 'transient') transient[property] = toEntityValue(member, value);
    else mapped[member.primary ? member.mapping!.name : property] = writableValue(member, toEntityValue(member, value));
  }
  return { mapped, transient };
}

function referenceTo(em: EntityManager, { target, mapping }: Relation, id: Id): unknown {
  const key = primaryKeyOf(target, id);
  if (mapping.mapToPk && !mapping.targetKey) return key;
  const reference = em.getReference<Entity>(target.metadata.class, key as never);
  return mapping.mapToPk ? reference[mapping.targetKey!] : reference;
}
