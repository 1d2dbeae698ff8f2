import type { EntityManager } from '@mikro-orm/core';
import { failureIn } from './failures.js';

/** The deadlock that has ended a transaction, if any. A transaction and its savepoints share one entry. */
const deadlocks = new WeakMap<object, { error?: Error }>();

/**
 * On a deadlock the server rolls back the whole transaction, and commits each later statement by itself. Code that caught
 * the error around a savepoint would go on unaware, so the error is thrown again at each later savepoint and at the end.
 */
export function guardTransaction<T>(work: () => Promise<T>, outer?: object): (em: EntityManager) => Promise<T> {
  const deadlock = (outer && deadlocks.get(outer)) ?? {};
  const throwIfRolledBack = (): void => {
    if (deadlock.error) throw deadlock.error;
  };
  return async (em) => {
    deadlocks.set(em.getTransactionContext() as object, deadlock);
    throwIfRolledBack();
    try {
      const result = await work();
      throwIfRolledBack();
      return result;
    } catch (error) {
      if (error instanceof Error && failureIn(error) === 'conflict') deadlock.error = error;
      throw error;
    }
  };
}
