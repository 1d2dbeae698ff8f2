import type { EntityManager } from '@mikro-orm/core';
import type { KeyedMappedResource } from '../../contract/resource.js';
import type { RowStore } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import { snapshotOf } from '../../patches/orm-entity-state.js';
import type { Transactions } from '../transactions.js';
import type { Entity } from './entities.js';
import { flushLocked } from './locked-rows.js';
import { loadEntities } from './orm-writer.js';
import { restoreDigitsAgain } from './read-digits.js';
import { confirmDeletion, confirmUpdates } from './skipped-writes.js';
import { keepStoredValues } from './unchanged-values.js';

/** Gives the app's code the entity of a row. What it does to the entity is flushed, and with `writing` must be stored. */
export async function withEntity<T>(
  storage: Pick<RowStore, 'find'> & { transactions: Transactions },
  { resource, id, writing }: { resource: KeyedMappedResource; id: Id; writing: boolean },
  work: (entity: Entity) => Promise<T>,
): Promise<T> {
  const { transactions } = storage;
  const { em } = transactions;
  const load = async (manager: EntityManager, ids: readonly Id[]): Promise<Map<Id, Entity>> => {
    const entities = await transactions.onCurrentRows(() => loadEntities(manager, resource, ids));
    for (const loaded of entities.values()) keepStoredValues(manager, loaded);
    return entities;
  };
  const entity = (await load(em, [id])).get(id)!;
  const run = async (): Promise<T> => {
    const given = await work(entity);
    await transactions.onCurrentRows(() => restoreDigitsAgain(em, resource, entity));
    await (writing ? flushLocked(em, [entity]) : em.flush());
    return given;
  };
  if (!writing) return run();

  const reload = (ids: readonly Id[]): Promise<Map<Id, Entity>> => load(transactions.fork(), ids);
  const result = await confirmUpdates(em, resource, [entity], reload, run);
  if (!snapshotOf(entity)) await confirmDeletion(storage, resource, [id]);
  return result;
}
