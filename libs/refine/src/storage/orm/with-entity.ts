import type { EntityManager } from '@mikro-orm/core';
import type { Resource } from '../../contract/resource.js';
import type { RowStore } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import type { Transactions } from '../transactions.js';
import type { Entity } from './entities.js';
import { loadEntities } from './orm-writer.js';
import { confirmDeletion, confirmUpdates, snapshotOf } from './skipped-writes.js';

/** Gives the app's code the entity of a row. With `writing`, what it does to the entity is flushed, and must be stored. */
export async function withEntity<T>(
  storage: Pick<RowStore, 'find'> & { transactions: Transactions },
  { resource, id, writing }: { resource: Resource; id: Id; writing: boolean },
  work: (entity: Entity) => Promise<T>,
): Promise<T> {
  const { transactions } = storage;
  const { em } = transactions;
  const load = (manager: EntityManager, ids: readonly Id[]): Promise<Map<Id, Entity>> =>
    transactions.onCurrentRows(() => loadEntities(manager, resource, ids));
  const entity = (await load(em, [id])).get(id)!;
  if (!writing) return work(entity);

  const reload = (ids: readonly Id[]): Promise<Map<Id, Entity>> => load(transactions.fork(), ids);
  const result = await confirmUpdates(em, resource, [entity], reload, async () => {
    const given = await work(entity);
    await em.flush();
    return given;
  });
  if (!snapshotOf(entity)) await confirmDeletion(storage, resource, [id]);
  return result;
}
