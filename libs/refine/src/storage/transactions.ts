import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type EntityManager,
  type EventSubscriber,
  EventType,
  type MikroORM,
  TransactionContext,
} from '@mikro-orm/core';
import { logFailure } from '../contract/log.js';
import { remember } from '../contract/values.js';
import type { UndoneTransactions } from './undone.js';

type Callback = () => unknown;

const TRANSACTION_EVENTS = Object.values(EventType).filter((event) => event.includes('Transaction'));

/**
 * Transactions are the ORM's own, and found through its context. So a hook's injected repository, a `ResourceService`
 * and an app's `em.transactional` all share one, whichever of them opened it.
 */
export class Transactions {
  /** What a store asks of the transactions that the module opens. @internal */
  driverOptions: object = {};
  /** Set for a database that may undo more than a savepoint. @internal */
  undone?: UndoneTransactions;
  readonly #waiting = new WeakMap<object, Callback[]>();
  readonly #lastSavepoint = new WeakMap<object, Promise<unknown>>();
  /** Stands in for the ORM's context in an app that has no ORM. */
  readonly #waitingWithoutOrm = new AsyncLocalStorage<Callback[]>();
  readonly #listener = this.#commitListener();

  /** @internal */
  readonly orm: MikroORM | undefined;

  /** @internal */
  constructor(orm: MikroORM | undefined) {
    this.orm = orm;
    orm?.em.getEventManager().registerSubscriber(this.#listener);
  }

  /** The entity manager of the running request or transaction. @internal */
  get em(): EntityManager {
    if (!this.orm) throw new Error('This app has no MikroORM instance. Import MikroOrmModule.forRoot() to use `em`');
    return this.orm.em.getContext(false);
  }

  /** Whether the running code is inside a transaction. */
  get active(): boolean {
    return this.orm ? this.em.isInTransaction() : this.#waitingWithoutOrm.getStore() !== undefined;
  }

  /** Whether a subscriber of the app listens to transactions. @internal */
  get observed(): boolean {
    for (const subscriber of this.em.getEventManager().getSubscribers()) {
      if (subscriber !== this.#listener && TRANSACTION_EVENTS.some((event) => event in subscriber)) return true;
    }
    return false;
  }

  /** All or nothing. Inside another transaction it is a savepoint. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    if (!this.orm) {
      const callbacks: Callback[] = [];
      const result = await this.#waitingWithoutOrm.run(callbacks, work);
      await this.#release(callbacks, this.#waitingWithoutOrm.getStore());
      return result;
    }
    const { em } = this;
    const outer = em.getTransactionContext() as object | undefined;
    const guarded = this.undone?.guard(work, outer) ?? work;
    if (!outer) return em.transactional(guarded, { clear: true, ...this.driverOptions });
    const nested = async (): Promise<T> => {
      // What the app has changed so far must be there for us to see.
      await em.flush();
      return em.transactional(guarded, { clear: true });
    };
    // Savepoints share one connection, where undoing one would undo whatever ran beside it. So they take turns.
    const turn = this.#lastSavepoint.get(outer)?.then(nested, nested) ?? nested();
    this.#lastSavepoint.set(outer, turn);
    return turn;
  }

  /** An entity manager with an empty identity map, in the current transaction. @internal */
  fork(): EntityManager {
    return this.em.fork({ keepTransactionContext: true });
  }

  /** Runs the app's code with an entity manager of its own, which injected repositories use too, and flushes it. @internal */
  async withEntityManager<T>(work: () => Promise<T>): Promise<T> {
    if (!this.orm) return work();
    const em = this.fork();
    return TransactionContext.create(em, async () => {
      const result = await work();
      await em.flush();
      return result;
    });
  }

  /** Runs `callback` once the transaction has committed, or at once outside of one. */
  afterCommit(callback: Callback): void {
    const transaction = this.orm && (this.em.getTransactionContext() as object | undefined);
    const waiting = transaction ? remember(this.#waiting, transaction, () => []) : this.#waitingWithoutOrm.getStore();
    if (waiting) waiting.push(callback);
    else void this.#release([callback], undefined);
  }

  async #release(callbacks: readonly Callback[], outer: Callback[] | undefined): Promise<void> {
    for (const callback of callbacks) {
      if (outer) {
        outer.push(callback);
        continue;
      }
      try {
        await callback();
      } catch (error) {
        // The write is done, and the answer must say so.
        logFailure('An afterCommit callback failed', error);
      }
    }
  }

  #commitListener(): EventSubscriber {
    const starting = new WeakMap<EntityManager, object | undefined>();
    const parents = new WeakMap<object, object | undefined>();
    return {
      beforeTransactionStart: ({ em, transaction }) => void starting.set(em, transaction as object | undefined),
      afterTransactionStart: ({ em, transaction }) => void parents.set(transaction as object, starting.get(em)),
      afterTransactionCommit: async ({ em, transaction }) => {
        const callbacks = this.#waiting.get(transaction as object);
        const parent = parents.get(transaction as object);
        if (!callbacks) return;
        const outer = parent && remember(this.#waiting, parent, () => []);
        await TransactionContext.create(em.fork(), () => this.#release(callbacks, outer));
      },
    };
  }
}
