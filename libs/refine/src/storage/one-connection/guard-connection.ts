import type { Connection, EntityManager, EventSubscriber } from '@mikro-orm/core';
import type { AbstractSqlConnection } from '@mikro-orm/sql';
import { familyOf } from '../../resource/platforms.js';
import { changeDriverOptions } from '../connections/connections.js';
import { subscribe } from '../orm/subscribers.js';
import { type LibsqlClient, LibsqlConnection } from '../sqlite/libsql-connection.js';
import type { Transactions } from '../transactions.js';
import { GuardedDriver, type GuardOptions } from './guarded-driver.js';
import type { Client, Dialect } from './kysely.js';

const guarded = new WeakSet<Connection>();

/**
 * On SQLite and PGlite, makes a query fail that would wait for the very transaction that awaits it, and a commit fail
 * that the database would not keep. The ORM has no hook that sees a statement's transaction, but takes a Kysely dialect.
 */
export async function guardOneConnection(transactions: Transactions): Promise<void> {
  const orm = transactions.orm!;
  const connection = orm.em.getConnection('write') as AbstractSqlConnection;
  if (guarded.has(connection)) return;
  guarded.add(connection);
  const guard: GuardOptions = {
    isInsideTransaction: trackOpenTransaction(transactions),
    openConnection:
      familyOf(orm.em.getPlatform()) === 'sqlite'
        ? async () => new LibsqlConnection((await connection.getNativeClient()) as LibsqlClient)
        : undefined,
  };

  await connection.ensureConnection();
  // The open client is kept, as a database in memory would end with it. After a reconnect there is a new one.
  const open = [connection.getClient()];
  const Kysely = open[0]!.constructor as new (config: { dialect: Dialect }) => Client;
  changeDriverOptions(orm, connection, (options) => {
    // Both drivers make their dialect at once.
    const createDialect = (): Dialect =>
      'createDriver' in options ? (options as Dialect) : (connection.createKyselyDialect(options) as Dialect);
    const createDriver = (dialect: Dialect): GuardedDriver =>
      new GuardedDriver(open.pop() ?? new Kysely({ dialect }), dialect.createDriver(), guard);
    // The ORM still reads some of the options.
    return { ...options, ...withDriver(createDialect, createDriver) };
  });
  await connection.createKysely();
}

/** Returns a test of whether the running code was started by the transaction that is open. */
function trackOpenTransaction(transactions: Transactions): () => boolean {
  const hasOwnEvents = (em: EntityManager): boolean => em.getEventManager() !== transactions.orm!.em.getEventManager();
  /** A transaction has an event manager of its own, which every fork made inside it inherits, with this in it. */
  let mark: EventSubscriber | undefined;
  let open: object | undefined;
  transactions.trackOrigins();
  subscribe(transactions.orm!.em, {
    afterTransactionStart({ em, transaction }) {
      if ('savepointName' in transaction) return;
      open = transaction as object;
      mark = {};
      if (hasOwnEvents(em)) em.getEventManager().registerSubscriber(mark);
    },
  });
  return () => transactions.isStartedBy(open) || transactions.em.getEventManager().getSubscribers().has(mark!);
}

/** The database's own dialect with another driver. Kysely asks for the driver first, each time that the ORM connects. */
function withDriver(createDialect: () => Dialect, createDriver: (dialect: Dialect) => GuardedDriver): Dialect {
  let dialect: Dialect;
  return {
    createDriver: () => createDriver((dialect = createDialect())),
    // The inner client makes queries take turns. A queue in the outer one would hide them from the driver.
    createAdapter: () =>
      Object.create(dialect.createAdapter(), { supportsMultipleConnections: { value: true } }) as never,
    createQueryCompiler: () => dialect.createQueryCompiler(),
    createIntrospector: (client) => dialect.createIntrospector(client),
  };
}
