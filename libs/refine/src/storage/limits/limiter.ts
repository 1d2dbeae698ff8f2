import type { EntityManager, MikroORM } from '@mikro-orm/core';
import type { Limits } from '../../contract/limits.js';
import { requestContext } from '../../contract/log.js';
import { dialectOf } from '../databases.js';
import { PoolShares } from './pool-shares.js';
import { StoreCall } from './store-call.js';
import { type SqlTransaction, type TransactionWatch, watchOf, withinLimits } from './transaction-watch.js';

type Body<T> = (fork: EntityManager) => Promise<T>;

/** Bounds what one piece of work takes of a database server: its time, and its caller's share of the connections. */
export class Limiter {
  readonly shares = new PoolShares();
  /** SQLite and PGlite run in this process, where nothing can interrupt them. */
  readonly isServer: boolean;
  readonly #isSqlServer: boolean;

  constructor(orm: MikroORM | undefined) {
    const dialect = orm && dialectOf(orm.em);
    this.#isSqlServer = dialect?.interrupts(orm!.em) ?? false;
    this.isServer = this.#isSqlServer || (orm !== undefined && !dialect);
  }

  /** Runs one call of a store. */
  call<T>(em: EntityManager, limits: Limits, reading: boolean, work: () => Promise<T>): Promise<T> {
    if (!this.isServer) return work();
    const transaction = em.getTransactionContext() as SqlTransaction | undefined;
    if (transaction) return this.#isSqlServer ? withinLimits(transaction, limits, work) : work();
    const requester = requestContext.getStore()?.requester;
    return this.shares.use(requester, () => new StoreCall(limits, reading, requester).run(work));
  }

  /** Runs the body of a savepoint. */
  savepoint<T>(fork: EntityManager, limits: Limits | undefined, body: Body<T>): Promise<T> {
    if (!limits || !this.#isSqlServer) return body(fork);
    return withinLimits(fork.getTransactionContext() as SqlTransaction, limits, () => body(fork));
  }

  /** Runs an outermost transaction, which `open` begins and ends around the body that it is given. */
  transaction<T>(limits: Limits | undefined, open: (body: Body<T>) => Promise<T>, body: Body<T>): Promise<T> {
    if (!this.isServer) return open(body);
    return this.shares.use(requestContext.getStore()?.requester, () =>
      limits && this.#isSqlServer ? watchedTransaction(limits, open, body) : open(body),
    );
  }
}

async function watchedTransaction<T>(limits: Limits, open: (body: Body<T>) => Promise<T>, body: Body<T>): Promise<T> {
  let watch: TransactionWatch | undefined;
  try {
    return await open(async (fork) => {
      watch = await watchOf(fork.getTransactionContext() as SqlTransaction);
      watch.requester = requestContext.getStore()?.requester;
      watch.enter(limits);
      const result = await body(fork);
      watch.commit();
      return result;
    });
  } catch (error) {
    throw watch ? watch.explain(error) : error;
  } finally {
    watch?.leave(limits);
  }
}
