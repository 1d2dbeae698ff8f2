import { type EntityManager, helper } from '@mikro-orm/core';
import type { KeyedMappedResource, MappedResource } from '../../contract/resource.js';
import { ConstraintViolation, type RowChange } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { markChanged, markStored } from '../../patches/orm-entity-state.js';
import { wholeRowOf } from '../../query/selection.js';
import { fromEntityValue } from '../../resource/entity-values.js';
import { splitId } from '../../resource/ids.js';
import { dialectOf } from '../databases.js';
import { type Entity, entityDataOf, idOfEntity, rowOf } from './entities.js';
import { flushLocked } from './locked-rows.js';
import { whereIdIn } from './orm-reader.js';
import { withExactKeys, withExactValues } from './raw-values.js';
import { restoreDigits } from './read-digits.js';
import { readGeometries } from './read-geometries.js';
import { confirmUpdates, isMissingReturnedKey, writeSkipped } from './skipped-writes.js';
import { prepareTargetKeys, resolveTargetKeys } from './target-keys.js';
import { keepStoredValues, noteRoundedChanges } from './unchanged-values.js';
import { isView, watchViewKeys } from './views.js';
import { prepareDigits } from './write-digits.js';

/** Writes go through the unit of work, so that the entity's own hooks, cascades and version apply. */
export async function insertEntities(
  em: EntityManager,
  resource: KeyedMappedResource,
  rows: readonly Row[],
): Promise<Row[]> {
  await prepareTargetKeys(em, resource, rows);
  // A reference to a row of this very batch would pass for a stored one, so such links wait until all are made.
  const isSelfLink = (property: string): boolean =>
    resource.relations.some(
      (relation) => relation.property === property && relation.target === resource && !relation.discriminator,
    );
  const part = (row: Row, selfLinks: boolean): Row =>
    Object.fromEntries(Object.entries(row).filter(([property]) => isSelfLink(property) === selfLinks));
  const entities = rows.map((row) => {
    const { mapped, transient } = entityDataOf(em, resource, part(row, false));
    const entity = em.getRepository<Entity>(resource.metadata.class).create(mapped, { partial: true, persist: false });
    // `create` passes over what has `hydrate: false`.
    const unhydrated = Object.entries(mapped).filter(([name]) => resource.metadata.properties[name]?.hydrate === false);
    if (unhydrated.length > 0) em.assign(entity, Object.fromEntries(unhydrated) as never);
    return Object.assign(entity, transient);
  });
  refuseRepeatedKeys(resource, entities);
  rows.forEach((row, index) =>
    em.assign(entities[index]!, entityDataOf(em, resource, part(row, true)).mapped as never),
  );
  const taken = dialectOf(em)?.skipsRows ? await takenKeyAmong(em, resource, rows, entities) : undefined;
  const keyless = entities.filter((entity) => !helper(entity).hasPrimaryKey());
  const viewKeys = keyless.length > 0 ? await watchViewKeys(em, resource) : undefined;
  try {
    for (const run of runsOf(em, resource, entities))
      await withExactKeys(em, [resource], () => em.persist(run).flush());
  } catch (error) {
    throw isMissingReturnedKey(error) ? writeSkipped(resource, 'store', error) : error;
  }
  if (taken !== undefined) throw takenKey(resource, taken);
  const ids = viewKeys
    ? idsAmong(resource, entities, new Set(keyless), await viewKeys())
    : returnedIds(resource, entities);
  // The database has the last word on defaults, rounding and formulas.
  const stored = await loadEntities(em.fork({ keepTransactionContext: true }), resource, ids);
  if (!ids.every((id) => stored.has(id))) throw writeSkipped(resource, 'store');
  const fields = wholeRowOf(resource);
  return resolveTargetKeys(
    em,
    fields,
    ids.map((id) => rowOf(resource, stored.get(id)!, fields)),
  );
}

function returnedIds(resource: KeyedMappedResource, entities: readonly Entity[]): Id[] {
  if (!entities.every((entity) => helper(entity).hasPrimaryKey())) throw writeSkipped(resource, 'store');
  return entities.map((entity) => idOfEntity(resource, entity));
}

/** Gives the `keyless` entities, in order, those of the new keys that no other entity has brought. */
function idsAmong(
  resource: KeyedMappedResource,
  entities: readonly Entity[],
  keyless: ReadonlySet<Entity>,
  keys: readonly Id[],
): Id[] {
  const given = entities.map((entity) => (keyless.has(entity) ? undefined : idOfEntity(resource, entity)));
  const made = keys.filter((key) => !given.includes(key));
  if (made.length !== keyless.size) throw writeSkipped(resource, 'store');
  return given.map((id) => id ?? made.shift()!);
}

/** Where it matters, rows go together only while they leave the same columns to the database. */
function runsOf(em: EntityManager, { metadata }: KeyedMappedResource, entities: Entity[]): Entity[][] {
  if (dialectOf(em)?.mixedInserts !== false) return [entities];
  const filled = metadata.props.filter((property) => property.autoincrement || property.defaultRaw);
  const runs: Entity[][] = [];
  let last: string | undefined;
  for (const entity of entities) {
    const left = filled
      .map(({ name, default: constant }) => constant === undefined && entity[name] === undefined)
      .join();
    if (left !== last) runs.push([]);
    runs.at(-1)!.push(entity);
    last = left;
  }
  return runs;
}

/** The ORM makes one entity of two with the same key, where the database would refuse the second. */
function refuseRepeatedKeys(resource: KeyedMappedResource, entities: readonly Entity[]): void {
  const seen = new Set<Entity>();
  const repeated = entities.find((entity) => seen.size === seen.add(entity).size);
  if (repeated) throw takenKey(resource, idOfEntity(resource, repeated));
}

/** If the database skipped a row whose key is taken, the row that has the key would pass for the new one. */
async function takenKeyAmong(
  em: EntityManager,
  resource: KeyedMappedResource,
  rows: readonly Row[],
  entities: readonly Entity[],
): Promise<Id | undefined> {
  const keys = resource.metadata.getPrimaryProps();
  const isChosen = (row: Row): boolean => keys.some(({ name, onCreate }) => name in row || onCreate?.length);
  const chosen = entities.filter((entity, index) => isChosen(rows[index]!) && helper(entity).hasPrimaryKey());
  if (chosen.length === 0) return undefined;
  const ids = chosen.map((entity) => idOfEntity(resource, entity));
  const stored = await loadEntities(em.fork({ keepTransactionContext: true }), resource, ids);
  return ids.find((id) => stored.has(id));
}

function takenKey(resource: KeyedMappedResource, id: Id): ConstraintViolation {
  const text = String(id);
  return new ConstraintViolation('unique', resource.uniqueKeys[0], resource.id.parts ? splitId(text).join(', ') : text);
}

export async function updateEntities(
  em: EntityManager,
  resource: KeyedMappedResource,
  changes: readonly RowChange[],
): Promise<void> {
  if (changes.length > 1 && !canBatch(resource, changes)) {
    for (const change of changes) {
      await updateEntities(em, resource, [change]);
      em.clear();
    }
    return;
  }
  const entities = await loadEntities(
    em,
    resource,
    changes.map(({ id }) => id),
  );
  if (!changes.every(({ id }) => entities.has(id))) throw writeSkipped(resource, 'change');
  for (const entity of entities.values()) {
    restoreNumbers(resource, entity);
    keepStoredValues(em, entity);
  }
  await prepareTargetKeys(
    em,
    resource,
    changes.map(({ values }) => values),
  );
  const reload = async (ids: readonly Id[]): Promise<Map<Id, Entity>> => {
    const stored = await loadEntities(em.fork({ keepTransactionContext: true }), resource, ids);
    // A trigger has deleted the row, unless the update has only moved it out of a view or into another class.
    for (const entity of stored.values()) keepStoredValues(em, entity);
    const isMissing = ids.some((id) => !stored.has(id));
    if (isMissing && !changesClass(resource, changes) && !(await isView(em, resource)))
      throw writeSkipped(resource, 'change');
    return stored;
  };
  await confirmUpdates(em, resource, [...entities.values()], reload, () => {
    for (const change of changes) assignValues(em, resource, entities.get(change.id)!, change);
    // The module removes orphans itself, under their own rules.
    const work = em.getUnitOfWork();
    for (const orphan of work.getOrphanRemoveStack()) work.cancelOrphanRemoval(orphan);
    return withExactKeys(em, [resource], () => flushLocked(em, [...entities.values()]));
  });
}

function changesClass({ metadata }: KeyedMappedResource, changes: readonly RowChange[]): boolean {
  const { discriminatorColumn } = metadata.root;
  return discriminatorColumn !== undefined && changes.some(({ values }) => discriminatorColumn in values);
}

function assignValues(
  em: EntityManager,
  resource: KeyedMappedResource,
  entity: Entity,
  { values, force }: RowChange,
): void {
  const { mapped, transient } = entityDataOf(em, resource, values);
  prepareDigits(entity, mapped);
  noteRoundedChanges(entity, mapped);
  em.assign(entity, mapped as never, { mergeObjectProperties: false, mergeEmbeddedProperties: false });
  Object.assign(entity, transient);
  if (force || Object.keys(mapped).length === 0) forceUpdate(resource, entity);
}

/** The rows have already passed the ORM's filters, or were just written. */
export async function loadEntities(
  em: EntityManager,
  resource: MappedResource,
  ids: readonly Id[],
): Promise<Map<Id, Entity>> {
  const lazy = resource.fields.filter((field) => field.lazy).map((field) => field.property);
  const where = await whereIdIn(em, resource, ids);
  const options = {
    filters: false,
    cache: false,
    connectionType: 'write',
    strategy: 'select-in',
    populate: lazy,
  } as const;
  const repository = em.getRepository<Entity>(resource.metadata.class);
  const entities = await withExactValues(em, resource, 'write', (exact) =>
    repository.find(where, { ...options, ...exact } as never),
  );
  keepUnhydrated(em, resource, entities);
  await restoreDigits(em, resource, entities, 'write');
  await readGeometries(em, resource, entities, 'write');
  return new Map(entities.map((entity) => [idOfEntity(resource, entity), entity]));
}

/** A column that was widened ahead of its entity loads as text, and the ORM refuses to flush that in a `number`. */
function restoreNumbers({ fields }: KeyedMappedResource, entity: Entity): void {
  for (const field of fields) {
    const { column, mapping } = field;
    if (!column || mapping?.runtimeType !== 'number' || mapping.customType) continue;
    const { name } = mapping;
    if (typeof entity[name] !== 'string') continue;
    entity[name] = fromEntityValue(field, entity[name]);
    markStored(entity, name, entity[name]);
  }
}

/** Update hooks run only for an entity that changed, and the ORM cannot see a change of an input that it does not map. */
function forceUpdate(resource: KeyedMappedResource, entity: Entity): void {
  const field = resource.fields.find(
    ({ column, primary, mapping, property }) =>
      column &&
      !primary &&
      !mapping?.version &&
      !mapping?.generated &&
      property !== resource.id.property &&
      entity[property] !== undefined,
  );
  if (field) markChanged(entity, field.property);
}

function canBatch({ metadata, relations }: KeyedMappedResource, changes: readonly RowChange[]): boolean {
  const { versionProperty, uniqueProps, concurrencyCheckKeys } = metadata;
  // The ORM's statement for a batch always has the check that `flushLocked` leaves out.
  if (concurrencyCheckKeys.size > 0) return false;
  // It leaves out a link with `targetKey` whose column has the default name.
  const misnamed = relations.filter(
    ({ targetKey, mapping }) => targetKey && mapping.joinColumns[0] !== mapping.fieldNames[0],
  );
  if (misnamed.some(({ property }) => changes.some(({ values }) => property in values))) return false;
  // It writes a unique column ahead of the rest, and its statement for the batch then assigns the version twice.
  return !versionProperty || !uniqueProps.some(({ name }) => changes.some(({ values }) => name in values));
}

/** The ORM's snapshot has a column with `hydrate: false` and the entity does not, so the next flush would empty it. */
function keepUnhydrated(em: EntityManager, { metadata }: MappedResource, entities: readonly Entity[]): void {
  const unhydrated = metadata.props.filter(({ hydrate, inherited }) => hydrate === false && !inherited);
  for (const entity of entities)
    if (unhydrated.some(({ name }) => entity[name] === undefined)) em.getUnitOfWork().merge(entity);
}
