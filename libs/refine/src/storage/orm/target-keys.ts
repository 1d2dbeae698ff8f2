import {
  type ChangeSet,
  type EntityManager,
  equals,
  type EventSubscriber,
  EventType,
  type FlushEventArgs,
  helper,
} from '@mikro-orm/core';
import { FieldError } from '../../contract/errors.js';
import type { Field, ForeignKeyRelation, Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { markStored, snapshotOf } from '../../patches/orm-entity-state.js';
import { dropFromPayload } from './change-sets.js';
import { type Entity, idOfEntity, primaryKeyOf } from './entities.js';
import { subscribe } from './subscribers.js';

// A relation with `targetKey` stores a unique column of its target, while a `Row` has the target's id. These translate.

/** Replaces the column values that `rowOf` leaves for such relations by ids. A value that no target has reads as null. */
export async function resolveTargetKeys(em: EntityManager, fields: readonly Field[], rows: Row[]): Promise<Row[]> {
  for (const { indirect, property } of fields) {
    if (!indirect?.relation.targetKey) continue;
    const values = new Set(rows.map((row) => row[property]).filter((value) => value !== null));
    const ids = await idsByKey(em, indirect.relation, [...values]);
    for (const row of rows) if (row[property] !== null) row[property] = ids.get(String(row[property] as Id)) ?? null;
  }
  return rows;
}

async function idsByKey(em: EntityManager, relation: ForeignKeyRelation, values: unknown[]): Promise<Map<string, Id>> {
  if (values.length === 0) return new Map();
  const { target, targetKey } = relation;
  const { name, runtimeType } = targetKey!.mapping!;
  const find = (some: readonly unknown[]): Promise<Entity[]> =>
    findTargets(em, relation, { [name]: { $in: runtimeType === 'number' ? some.map(Number) : some } });
  const found = await find(values);
  const ids = new Map(found.map((entity) => [String(entity[name]), idOfEntity(target, entity)]));
  // A collation or padding may let a link spell its value otherwise than the target does. Only the database can tell.
  const unmatched = values.filter((value) => !ids.has(String(value)));
  if (unmatched.length === 0 || (await find(unmatched)).length === 0) return ids;
  for (const value of unmatched) {
    const [entity] = await find([value]);
    if (entity) ids.set(String(value), idOfEntity(target, entity));
  }
  return ids;
}

/** Gives the references that some rows will link to the column value that the ORM stores for them. */
export async function prepareTargetKeys(em: EntityManager, resource: Resource, rows: readonly Row[]): Promise<void> {
  for (const relation of resource.relations) {
    if (!relation.foreignKey || !relation.targetKey) continue;
    const { target, targetKey, property, foreignKey } = relation;
    const ids = new Set(rows.flatMap((row) => (row[property] as Id | null | undefined) ?? []));
    if (ids.size === 0) continue;
    const found = await findTargets(
      em,
      relation,
      [...ids].map((id) => primaryKeyOf(target, id)),
      'write',
    );
    if (found.length < ids.size) throw new ConstraintViolation('reference', [foreignKey]);
    const { name } = targetKey.mapping!;
    for (const entity of found) {
      if (entity[name] === null || entity[name] === undefined)
        throw new FieldError(relation.name, `cannot link to this record, which has no ${targetKey.name}`);
      const key = primaryKeyOf(target, idOfEntity(target, entity));
      const reference = em.getReference<Entity>(target.metadata.class, key as never);
      if (reference[name] !== undefined) continue;
      reference[name] = entity[name];
      markStored(reference, name, (em.getComparator().prepareEntity(reference) as Entity)[name]);
    }
  }
}

/** A link holds whatever the ORM's filters hide, as one by the primary key does. */
function findTargets(
  em: EntityManager,
  { target: { metadata }, targetKey }: ForeignKeyRelation,
  where: unknown,
  connectionType?: 'write',
): Promise<Entity[]> {
  const { name, lazy } = targetKey!.mapping!;
  const selection = em.getEventManager().hasListeners(EventType.onLoad, metadata)
    ? { populate: lazy ? [name] : false }
    : { populate: false, fields: [...metadata.primaryKeys, name] };
  const options = { ...selection, filters: false, cache: false, connectionType };
  return em.fork({ keepTransactionContext: true }).find<Entity>(metadata.class, where as never, options as never);
}

const keepLinks: EventSubscriber<Entity> = {
  /**
   * For a link that it loads, the ORM makes a reference with no primary key and with the column's value as text. The
   * flush would insert that as a new row, and write the text in place of a number.
   */
  beforeFlush({ em, uow }: FlushEventArgs): void {
    for (const entity of [...uow.getIdentityMap()] as Entity[]) {
      const wrapped = helper(entity);
      if (wrapped.isInitialized() || wrapped.hasPrimaryKey() || snapshotOf(entity)) continue;
      for (const { name, runtimeType } of wrapped.__meta.props)
        if (runtimeType === 'number' && typeof entity[name] === 'string') entity[name] = Number(entity[name]);
      uow.register(entity, em.getComparator().prepareEntity(entity));
    }
  },

  /** It also takes every such link for changed, in each flush, which would run hooks and raise versions. */
  onFlush({ uow }: FlushEventArgs): void {
    for (const update of uow.getChangeSets() as ChangeSet<Entity>[]) {
      for (const changeSet of [update, ...(update.tptChangeSets ?? [])]) {
        for (const { name, targetKey } of changeSet.meta.relations) {
          const [stored, written] = [changeSet.originalEntity?.[name], (changeSet.payload as Entity)[name]];
          if (targetKey && changeSet.originalEntity && equals(stored, written)) dropFromPayload(changeSet, name);
        }
      }
    }
  },
};

/** Lets the ORM flush entities that have such relations. An app with none gets no subscriber. */
export function supportTargetKeys(em: EntityManager): void {
  const isUsed = [...em.getMetadata()].some(({ relations }) => relations.some(({ targetKey }) => targetKey));
  if (isUsed) subscribe(em, keepLinks);
}
