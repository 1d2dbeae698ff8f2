import type { EntityManager, EntityMetadata } from '@mikro-orm/core';

/** Whether the app has given an entity a repository, whose `find` may differ from the ORM's. */
export function hasOwnRepository(em: EntityManager, { repository }: EntityMetadata): boolean {
  return Boolean(repository ?? em.config.get('entityRepository'));
}
