import type { EntityManager } from '@mikro-orm/core';
import type { Resource } from '../../contract/resource.js';
import { dialectOf } from '../databases.js';
import type { AppTransaction } from './dialect.js';

/**
 * Runs the module's statements inside the app's transaction, so that they do not act on rows as a snapshot has them.
 * `locked` is the resource whose rows `work` locks.
 */
export function withCurrentRows<T>(
  em: EntityManager,
  transaction: AppTransaction,
  work: () => Promise<T>,
  locked?: Resource,
): Promise<T> {
  const dialect = dialectOf(em);
  if (!dialect?.withCurrentRows || dialect.hasOneConnection(em)) return work();
  return dialect.withCurrentRows(em, transaction, work, locked);
}
