import type { EntityManager } from '@mikro-orm/core';

/** Tells without loading the driver, which most apps do not have. */
export function isMongo(em: EntityManager): boolean {
  return 'getCollection' in em.getConnection();
}
