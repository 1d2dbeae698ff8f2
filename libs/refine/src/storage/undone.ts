import type { EntityManager } from '@mikro-orm/core';

/**
 * MariaDB ends a whole transaction on a deadlock, and runs what follows on its own. Code that caught the error around
 * a savepoint would take the earlier work for kept. So the error is thrown again, at each later savepoint and at the end.
 */
export class UndoneTransactions {
  /** A transaction and its savepoints share one entry. */
  readonly #fates = new WeakMap<object, { error?: Error }>();

  constructor(private readonly undoesAll: (error: unknown) => boolean) {}

  /** `outer` is the transaction that `work` is a savepoint of. */
  guard<T>(work: () => Promise<T>, outer: object | undefined): (em: EntityManager) => Promise<T> {
    const fate = (outer && this.#fates.get(outer)) ?? {};
    const throwIfUndone = (): void => {
      if (fate.error) throw fate.error;
    };
    return async (em) => {
      this.#fates.set(em.getTransactionContext() as object, fate);
      throwIfUndone();
      try {
        const result = await work();
        throwIfUndone();
        return result;
      } catch (error) {
        if (this.undoesAll(error)) fate.error = error as Error;
        throw error;
      }
    };
  }
}
