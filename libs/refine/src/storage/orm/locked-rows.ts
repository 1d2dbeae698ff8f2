import { type EntityManager, type EventArgs, type EventSubscriber, helper } from '@mikro-orm/core';
import { skipConcurrencyCheck } from '../../patches/orm-entity-state.js';
import type { Entity } from './entities.js';
import { subscribe } from './subscribers.js';

const locked = new WeakSet<Entity>();

const lockedRowsSubscriber: EventSubscriber<Entity> = {
  beforeUpdate({ entity, changeSet }: EventArgs<Entity>): void {
    if (changeSet && locked.has(entity)) skipConcurrencyCheck(changeSet);
  },
};

/**
 * Flushes entities whose rows were locked before they were loaded. Nobody else can have changed those, so they need no
 * `concurrencyCheck`, which fails every update that does not give a checked property a new, truthy value.
 */
export async function flushLocked(em: EntityManager, entities: readonly Entity[]): Promise<void> {
  const checked = entities.filter((entity) => helper(entity).__meta.concurrencyCheckKeys.size > 0);
  if (checked.length > 0) subscribe(em, lockedRowsSubscriber);
  for (const entity of checked) locked.add(entity);
  try {
    await em.flush();
  } finally {
    for (const entity of checked) locked.delete(entity);
  }
}
