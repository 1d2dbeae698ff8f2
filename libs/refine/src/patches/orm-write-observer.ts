import { EventType, type MikroORM, type TransactionEventBroadcaster } from '@mikro-orm/core';

type Method = (...args: unknown[]) => Promise<unknown>;

/** Runs once a write has ended, whether or not it failed. It gets the write's transaction, if there is one. */
export type AfterWrite = (transaction: object | undefined) => Promise<void>;

export interface WriteObserver {
  /** SQL is about to run. Nothing means that it is of no interest. */
  statement(sql: string): AfterWrite | undefined;
  /** A collection of MongoDB is about to be written. */
  nativeWrite(collection: string, deleting: boolean): AfterWrite;
  savepointStarted(savepoint: object, outer: object): void;
  /** A transaction or a savepoint has committed, or may have. The ORM's subscribers hear of it only afterwards. */
  committed(transaction: object): Promise<void>;
}

const NATIVE_WRITES = ['Insert', 'InsertMany', 'Clone', 'Update', 'UpdateMany', 'Delete'];

/**
 * Wraps the methods of the ORM's connection, or of its MongoDB driver, to report each write and commit.
 *
 * The cache must see native calls, query builders and plain SQL. The ORM's events tell only of flushes, and of the
 * transactions that an entity manager opens. Its logger is not awaited, and is not told a statement's transaction.
 *
 * Tried on: MikroORM 7.2.1.
 */
export function observeWrites(orm: MikroORM, observer: WriteObserver): void {
  const connection = orm.em.getConnection('write');
  observeTransactions(connection, observer);
  if ('createQueryBuilder' in orm.em) observeStatements(connection, observer);
  else observeNativeWrites(orm, observer);
}

function observeTransactions(connection: object, observer: WriteObserver): void {
  wrap(connection, 'begin', async (begin, args) => {
    const outer = (args[0] as { ctx?: object } | undefined)?.ctx;
    const transaction = (await begin(...args)) as object;
    if (outer) observer.savepointStarted(transaction, outer);
    return transaction;
  });
  wrap(connection, 'commit', async (commit, [transaction, broadcaster, ...rest]) => {
    const dispatchEvent: TransactionEventBroadcaster['dispatchEvent'] = async (event, subject) => {
      if (event === EventType.afterTransactionCommit) await observer.committed(transaction as object);
      await (broadcaster as TransactionEventBroadcaster | undefined)?.dispatchEvent(event, subject);
    };
    try {
      return await commit(transaction, { dispatchEvent }, ...rest);
    } catch (error) {
      // A commit whose answer was lost may still have happened.
      await observer.committed(transaction as object);
      throw error;
    }
  });
}

function observeStatements(connection: object, observer: WriteObserver): void {
  wrap(connection, 'execute', (execute, args) => {
    const after = observer.statement(sqlOf(args[0]));
    return after ? execute(...args).finally(() => after(args[3] as object | undefined)) : execute(...args);
  });
}

function observeNativeWrites(orm: MikroORM, observer: WriteObserver): void {
  for (const name of NATIVE_WRITES)
    wrap(orm.em.getDriver(), `native${name}`, (write, args) => {
      const after = observer.nativeWrite(orm.getMetadata().get(args[0] as never).tableName, name === 'Delete');
      return write(...args).finally(() => after((args.at(-1) as { ctx?: object } | undefined)?.ctx));
    });
}

function wrap(owner: object, name: string, around: (method: Method, args: unknown[]) => Promise<unknown>): void {
  const methods = owner as Record<string, Method>;
  const method = methods[name]!.bind(owner);
  methods[name] = (...args): Promise<unknown> => around(method, args);
}

/** The ORM takes text, a raw fragment or a builder. */
function sqlOf(query: unknown): string {
  if (typeof query === 'string') return query;
  const { sql } = query as { sql?: string };
  return sql ?? (query as { toRaw(): { sql: string } }).toRaw().sql;
}
