import { type EntityManager, type EntityMetadata, helper, OptimisticLockError } from '@mikro-orm/core';
import { RefineException } from '../../contract/errors.js';
import type { KeyedMappedResource, KeyedResource, Resource } from '../../contract/resource.js';
import type { RowStore } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import { snapshotOf } from '../../patches/orm-entity-state.js';
import { idIn } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { dialectOf } from '../databases.js';
import { type Entity, idOfEntity } from './entities.js';

/** Loads entities into a fresh identity map. */
type Reload = (ids: readonly Id[]) => Promise<Map<Id, Entity>>;

/** An entity that was flushed with changes, and its values before them. */
interface Update {
  id: Id;
  entity: Entity;
  before: Entity;
  changes: Entity;
}

export function writeSkipped(resource: Resource | undefined, verb: string, cause?: unknown): RefineException {
  const what = resource ? `a record of ${resource.name}` : 'a record';
  const message = `The database did not ${verb} ${what}: one of its policies, triggers or rules passed over it`;
  return new RefineException('write_skipped', message, { cause });
}

/** The ORM trips over a batch that returns fewer keys than it had rows. */
export function isMissingReturnedKey(error: unknown): boolean {
  return error instanceof TypeError && /^\s*at .*\bpersistNewEntitiesBatch\b/.test(error.stack?.split('\n')[1] ?? '');
}

/**
 * Runs `write`, which changes locked entities and flushes them, and refuses if the database passed over one. The ORM
 * does not tell how many rows an update has matched, so the rows are read again.
 */
export async function confirmUpdates<T>(
  em: EntityManager,
  resource: KeyedMappedResource,
  entities: readonly Entity[],
  reload: Reload,
  write: () => Promise<T>,
): Promise<T> {
  if (!dialectOf(em)) return write();
  const loaded = entities.map((entity) => ({
    id: idOfEntity(resource, entity),
    entity,
    before: { ...snapshotOf(entity) },
  }));
  let result: T;
  try {
    result = await write();
  } catch (error) {
    const version = resource.metadata.versionProperty;
    const failed = error instanceof OptimisticLockError && loaded.find(({ entity }) => entity === error.getEntity());
    const stored = version && failed && (await reload([failed.id])).get(failed.id);
    // The version is not stale if the row still has it.
    if (stored && !(version in differences(em, stored, failed.before))) throw writeSkipped(resource, 'change', error);
    throw error;
  }

  const updates = loaded
    .filter(({ entity }) => snapshotOf(entity))
    .map((update) => ({ ...update, changes: writtenChanges(em, update.entity, update.before) }))
    .filter(({ changes }) => Object.keys(changes).length > 0);
  if (updates.length === 0) return result;
  const stored = await reload(updates.map(({ id }) => id));
  const unchanged: Update[] = [];
  for (const update of updates) {
    const row = stored.get(update.id);
    if (!row) continue;
    const changed = differences(em, row, update.before);
    const isUnchanged = Object.keys(update.changes).every((property) => !(property in changed));
    if (missesTrash(resource, update, row) || (isUnchanged && movesLink(resource, update)))
      throw writeSkipped(resource, 'change');
    if (isUnchanged) unchanged.push(update);
  }
  // The ORM's own update reaches only one of the tables of a record that has several.
  const canRepeat = dialectOf(em)!.skipsRows && resource.metadata!.inheritanceType !== 'tpt';
  if (unchanged.length > 0 && canRepeat && !(await matchesAll(em, resource, unchanged)))
    throw writeSkipped(resource, 'change');
  return result;
}

/**
 * Refuses if a deleted row is still there. One that a trigger has only put behind a policy or an ORM filter is gone.
 * `named` is the resource that the request deletes from, as the caller may not know of those that it cascades to.
 */
export async function confirmDeletion(
  store: Pick<RowStore, 'find'>,
  resource: KeyedResource,
  ids: readonly Id[],
  named = resource,
): Promise<void> {
  const { rows } = await store.find({ ...idQueryOf(resource), where: idIn(resource.id, ids), limit: 1 });
  if (rows.length > 0) throw writeSkipped(named, 'delete');
}

function differences(em: EntityManager, entity: Entity, before: Entity): Entity {
  const { class: type } = helper(entity).__meta as EntityMetadata<Entity>;
  return em.getComparator().diffEntities(type, before as never, snapshotOf(entity) as never);
}

function writtenChanges(em: EntityManager, entity: Entity, before: Entity): Entity {
  const { properties } = helper(entity).__meta as EntityMetadata<Entity>;
  return Object.fromEntries(
    Object.entries(differences(em, entity, before)).filter(([name, value]) => {
      const { version, generated, formula } = properties[name] ?? {};
      return value !== undefined && !version && !generated && !formula;
    }),
  );
}

/** A trigger may put the old value back, and the update still counts as done. */
function missesTrash({ softDelete }: KeyedMappedResource, { changes }: Update, row: Entity): boolean {
  if (!softDelete || !(softDelete.property in changes)) return false;
  return (changes[softDelete.property] === null) !== ((snapshotOf(row)![softDelete.property] ?? null) === null);
}

function movesLink({ relations }: KeyedMappedResource, { changes }: Update): boolean {
  return relations.some(({ mapping }) => mapping.name in changes);
}

/**
 * A row also stays as it was when the database rounds or rewrites the new value to the old one. So the update is sent
 * once more for its count of rows, and undone.
 */
async function matchesAll(
  em: EntityManager,
  { metadata }: KeyedMappedResource,
  updates: readonly Update[],
): Promise<boolean> {
  const connection = em.getConnection('write');
  const ctx: unknown = await connection.begin({ ctx: em.getTransactionContext() });
  const options = { ctx, schema: em.schema, convertCustomTypes: false, processCollections: false };
  // The ORM's statement for a batch cannot leave out a `concurrencyCheck`.
  const size = metadata.concurrencyCheckKeys.size > 0 ? 1 : em.config.get('batchSize');
  const driver = em.getDriver();
  try {
    for (let start = 0; start < updates.length; start += size) {
      const some = updates.slice(start, start + size);
      const keys = some.map(({ before }) => Object.fromEntries(metadata.primaryKeys.map((key) => [key, before[key]])));
      const values = some.map(({ changes }) => changes);
      const { affectedRows } = await (size === 1
        ? driver.nativeUpdate<Entity>(metadata.class, keys[0]!, values[0]!, options)
        : driver.nativeUpdateMany<Entity>(metadata.class, keys, values, options));
      if (affectedRows < some.length) return false;
    }
    return true;
  } finally {
    await connection.rollback(ctx);
  }
}
