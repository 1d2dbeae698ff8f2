import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type EntityManager,
  type EventSubscriber,
  EventType,
  type IsolationLevel,
  type MikroORM,
  TransactionContext,
} from '@mikro-orm/core';
import type { Limits } from '../contract/limits.js';
import { logFailure, requestContext } from '../contract/log.js';
import type { Resource } from '../contract/resource.js';
import { remember } from '../contract/values.js';
import { allowResultCacheBypass, withoutResultCache } from '../patches/orm-result-cache.js';
import { databaseOf } from './databases.js';
import { Limiter } from './limits/limiter.js';
import { isAnswerLost, unknownResult } from './lost-answers.js';
import { appSubscribersOf, subscribe } from './orm/subscribers.js';
import type { AppTransaction } from './sql/dialect.js';
import { withCurrentRows } from './sql/isolation.js';

type Callback = () => unknown;

/** A callback that waits for a commit, and the transaction and savepoints that it was added in. */
interface PendingCallback {
  callback: Callback;
  chain: readonly object[];
}

const TRANSACTION_EVENTS = Object.values(EventType).filter((event) => event.includes('Transaction'));

/**
 * The outermost transaction of `run`, where `trackOrigins` has asked for it. It outlasts the ORM's context. All apps of
 * a process share it, as on Node 20 each storage that has been entered slows every promise.
 */
const origin = new AsyncLocalStorage<object>();

/**
 * Transactions are the ORM's own, and found through its context. So a hook's injected repository, a `ResourceService`
 * and an app's `em.transactional` all share one, whichever of them opened it.
 */
export class Transactions {
  /** What a store asks of the transactions that the module opens. @internal */
  driverOptions: object = {};
  /** The same, for a store whose options depend on the limits. @internal */
  optionsWithin?: (limits: Limits | undefined) => object;
  /** @internal */
  readonly limiter: Limiter;
  /** By the outermost transaction. */
  readonly #waiting = new WeakMap<object, PendingCallback[]>();
  readonly #lastSavepoint = new WeakMap<object, Promise<unknown>>();
  /** Stands in for the ORM's context in an app that has no ORM. */
  readonly #waitingWithoutOrm = new AsyncLocalStorage<Callback[]>();
  /** The transaction or savepoint that each savepoint is part of. */
  readonly #parents = new WeakMap<object, object | undefined>();
  /** The transactions and savepoints that `run` has opened. */
  readonly #opened = new WeakSet<object>();
  readonly #rolledBack = new WeakSet<object>();
  /** The transactions whose commit has been asked for, and not yet confirmed. */
  readonly #committing = new WeakSet<object>();
  /** By the outermost transaction. */
  readonly #inDoubt = new WeakMap<object, Callback[]>();
  #tracksOrigins = false;

  /** @internal */
  readonly orm: MikroORM | undefined;

  /** @internal */
  constructor(orm: MikroORM | undefined) {
    this.orm = orm;
    this.limiter = new Limiter(orm);
    if (!orm) return;
    subscribe(orm.em, this.#commitListener());
    allowResultCacheBypass(orm);
  }

  /** Lets `isStartedBy` know code that has since taken an entity manager of its own. @internal */
  trackOrigins(): void {
    this.#tracksOrigins = true;
  }

  /** Whether the running code was started inside an outermost transaction. @internal */
  isStartedBy(transaction: object | undefined): boolean {
    return transaction !== undefined && (origin.getStore() === transaction || this.#chain().includes(transaction));
  }

  /** Runs a store's statements on rows as they are now, and not as a cache or a snapshot has them. @internal */
  onCurrentRows<T>(work: () => Promise<T>, locked?: Resource): Promise<T> {
    const transaction = this.#appTransaction();
    return withoutResultCache(
      transaction ? (): Promise<T> => withCurrentRows(this.em, transaction, work, locked) : work,
    );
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

  /** Stands for the running transaction, in all of its savepoints. @internal */
  get outermost(): object | undefined {
    return this.orm && this.#chain().at(-1);
  }

  /** The running savepoint and all that it is part of, the outermost transaction first. @internal */
  get levels(): object[] {
    return this.orm ? this.#chain().toReversed() : [];
  }

  /** @internal */
  isRolledBack(level: object): boolean {
    return this.#rolledBack.has(level);
  }

  /** Whether a subscriber of the app listens to transactions. @internal */
  get observed(): boolean {
    return appSubscribersOf(this.em).some((subscriber) => TRANSACTION_EVENTS.some((event) => event in subscriber));
  }

  /** All or nothing. Inside another transaction it is a savepoint. */
  run<T>(work: () => Promise<T>): Promise<T> {
    return this.runWithin(requestContext.getStore()?.requester?.limits, work);
  }

  /** The same, and each of its statements must end within `limits.statementMs`. @internal */
  async runWithin<T>(limits: Limits | undefined, work: () => Promise<T>, isolationLevel?: IsolationLevel): Promise<T> {
    if (!this.orm) {
      const callbacks: Callback[] = [];
      const result = await this.#waitingWithoutOrm.run(callbacks, work);
      await this.#release(callbacks, this.#waitingWithoutOrm.getStore());
      return result;
    }
    const { em } = this;
    const outer = em.getTransactionContext() as object | undefined;
    const body = databaseOf(em)?.guardTransaction?.(work, outer) ?? work;
    let opened: object | undefined;
    const guarded = (fork: EntityManager): Promise<T> => {
      opened = fork.getTransactionContext() as object;
      // What is read here must be current, and may yet be undone.
      const uncached = (): Promise<T> => withoutResultCache(() => body(fork));
      this.#opened.add(opened);
      return this.#tracksOrigins ? origin.run(this.#chain().at(-1)!, uncached) : uncached();
    };
    if (!outer) {
      const usual = this.optionsWithin?.(limits) ?? this.driverOptions;
      // Where the store sets no level, every transaction sees one moment.
      const options = isolationLevel && 'isolationLevel' in usual ? { ...usual, isolationLevel } : usual;
      try {
        return await this.limiter.transaction(limits, (limited) => transactional(em, limited, options), guarded);
      } catch (error) {
        if (!opened || !this.#committing.has(opened) || !isAnswerLost(error)) throw error;
        await this.#release(this.#inDoubt.get(opened) ?? []);
        // A transaction with a level of its own only reads.
        throw isolationLevel ? error : unknownResult(error);
      }
    }
    const nested = async (): Promise<T> => {
      // What the app has changed so far must be there for us to see.
      await em.flush();
      return transactional(em, (fork) => this.limiter.savepoint(fork, limits, guarded));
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
  afterCommit(callback: () => unknown): void {
    const chain = this.orm ? this.#chain() : [];
    const outermost = chain.at(-1);
    if (outermost) remember(this.#waiting, outermost, () => []).push({ callback, chain });
    else void this.#release([callback], this.#waitingWithoutOrm.getStore());
  }

  /** The same inside a transaction, whatever becomes of the running savepoint. @internal */
  afterOutermostCommit(callback: Callback): void {
    remember(this.#waiting, this.outermost!, () => []).push({ callback, chain: [] });
  }

  /** Runs `callback` if the answer to the running transaction's commit is lost. @internal */
  whenInDoubt(callback: Callback): void {
    remember(this.#inDoubt, this.outermost!, () => []).push(callback);
  }

  /** The running savepoint and all that it is part of, the outermost transaction last. */
  #chain(): object[] {
    const chain: object[] = [];
    for (let at = this.em.getTransactionContext() as object | undefined; at; at = this.#parents.get(at)) chain.push(at);
    return chain;
  }

  #appTransaction(): AppTransaction | undefined {
    const chain = this.#chain();
    const context = chain.at(-1);
    if (!context || this.#opened.has(context)) return undefined;
    return { context, writing: chain.some((savepoint) => this.#opened.has(savepoint)) };
  }

  async #release(callbacks: readonly Callback[], outer?: Callback[]): Promise<void> {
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

  /** It does not rely on the event for a released savepoint, which the ORM's MariaDB driver never sends. */
  #commitListener(): EventSubscriber {
    const starting = new WeakMap<EntityManager, object | undefined>();
    return {
      beforeTransactionStart: ({ em, transaction }) => void starting.set(em, transaction as object | undefined),
      afterTransactionStart: ({ em, transaction }) => void this.#parents.set(transaction as object, starting.get(em)),
      beforeTransactionRollback: ({ transaction }) => {
        const level = transaction as object;
        this.#rolledBack.add(level);
        // Only whoever opened a transaction learns why its commit failed, so one of the app's may have gone either way.
        if (this.#committing.has(level) && !this.#opened.has(level))
          return this.#release(this.#inDoubt.get(level) ?? []);
      },
      beforeTransactionCommit: ({ transaction }) => void this.#committing.add(transaction as object),
      afterTransactionCommit: async ({ em, transaction }) => {
        this.#committing.delete(transaction as object);
        const kept = this.#waiting
          .get(transaction as object)
          ?.filter(({ chain }) => !chain.some((at) => this.#rolledBack.has(at)));
        if (kept) await TransactionContext.create(em.fork(), () => this.#release(kept.map(({ callback }) => callback)));
      },
    };
  }
}

/** A fork with `disableTransactions`, or one under `ignoreNestedTransactions`, would run `work` with nothing to undo it. */
function transactional<T>(
  em: EntityManager,
  work: (fork: EntityManager) => Promise<T>,
  options: object = {},
): Promise<T> {
  const outer: unknown = em.getTransactionContext();
  const open = (from: EntityManager, body: typeof work): Promise<T> =>
    from.transactional(body, { clear: true, ...options });
  return open(em, (fork) =>
    fork.getTransactionContext() === outer
      ? open(em.fork({ disableTransactions: false, keepTransactionContext: true }), work)
      : work(fork),
  );
}
