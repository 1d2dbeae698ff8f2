import type { Interruption } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import type { Requester } from '../../contract/requester.js';
import { failureOf } from '../databases.js';
import { clientLeft, tookTooLong } from '../timeout.js';
import { type Backend, backendOf, type SessionSource } from './backend.js';
import { Watched } from './ticker.js';

/** Kysely's transaction, or a savepoint in it. */
export interface SqlTransaction extends SessionSource {
  readonly isCommitted?: boolean;
  readonly isRolledBack?: boolean;
}

const watches = new WeakMap<SqlTransaction, TransactionWatch>();

/** Runs `work` in a transaction that is open already, with a limit on each statement. */
export async function withinLimits<T>(transaction: SqlTransaction, limits: Limits, work: () => Promise<T>): Promise<T> {
  const watch = watches.get(transaction) ?? (await watchOf(transaction));
  watch.enter(limits);
  try {
    return await work();
  } catch (error) {
    throw watch.explain(error);
  } finally {
    watch.leave(limits);
  }
}

/** A transaction and its savepoints have one connection, and so one watch. */
export async function watchOf(transaction: SqlTransaction): Promise<TransactionWatch> {
  const backend = backendOf(await transaction.getExecutor().provideConnection((session) => Promise.resolve(session)));
  const { holder } = backend;
  const watch =
    holder instanceof TransactionWatch && holder.isOpen ? holder : new TransactionWatch(transaction, backend);
  backend.hold(watch);
  watches.set(transaction, watch);
  return watch;
}

/**
 * Cancels a statement of a transaction that runs too long, whoever sent it and whatever lock it waits for. Statements
 * take turns on the connection, so it times the running one by asking for a turn itself.
 */
export class TransactionWatch extends Watched {
  /** Whom it was opened for. A read, such as an export, may need a transaction too. */
  requester?: Requester;
  /** Those of each piece of work that is under way. The innermost count. */
  readonly #limits: Limits[] = [];
  /** Since when the running statement is known to run. */
  #busySince?: number;
  #isCommitting = false;
  /** Why a statement was last cancelled. */
  #failure?: Interruption;

  constructor(
    private readonly transaction: SqlTransaction,
    private readonly backend: Backend,
  ) {
    super();
  }

  get isOpen(): boolean {
    return this.#limits.length > 0 && !this.transaction.isCommitted && !this.transaction.isRolledBack;
  }

  enter(limits: Limits): void {
    if (this.#limits.push(limits) > 1) return;
    this.backend.hold(this);
    this.watch();
  }

  leave(limits: Limits): void {
    this.#limits.splice(this.#limits.lastIndexOf(limits), 1);
    if (this.#limits.length === 0) this.unwatch();
  }

  /** A commit takes no turn, and waits for a lock where a constraint is deferred. */
  commit(): void {
    this.#isCommitting = true;
    this.#busySince = undefined;
  }

  /** The error to throw for one that the work has thrown. */
  explain(error: unknown): unknown {
    return this.#failure && failureOf(error) === 'timeout' ? this.#failure : error;
  }

  check(now: number): void {
    if (!this.isOpen) return;
    const limits = this.#limits.at(-1)!;
    if (this.requester?.isAbandoned) {
      this.#failure = clientLeft();
      this.backend.cancelFor(this, now);
    } else if (this.#busySince === undefined) {
      this.#busySince = now;
      if (!this.#isCommitting) void this.#awaitTurn();
    } else if (now - this.#busySince >= limits.statementMs) {
      this.#failure = tookTooLong(limits, true);
      this.backend.cancelFor(this, now);
    }
  }

  async #awaitTurn(): Promise<void> {
    try {
      await this.transaction.getExecutor().provideConnection(() => Promise.resolve());
    } catch {
      // The transaction has ended.
    }
    this.#busySince = undefined;
  }
}
