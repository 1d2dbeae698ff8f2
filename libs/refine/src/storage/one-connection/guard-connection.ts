import type { EntityManager, EventSubscriber } from '@mikro-orm/core';
import type { AbstractSqlConnection } from '@mikro-orm/sql';
import type { Transactions } from '../transactions.js';
import { GuardedDriver } from './guarded-driver.js';
import type { Client, Dialect } from './kysely.js';

/**
 * On SQLite and PGlite, makes a query fail that would wait for the very transaction that awaits it, and a commit fail
 * that the database would not keep. The ORM has no hook that sees a statement's transaction, but takes a Kysely dialect.
 */
export async function guardOneConnection(transactions: Transactions): Promise<void> {
  const root = transactions.orm!.em;
  const connection = root.getConnection('write') as AbstractSqlConnection;
  const options = root.config.get('driverOptions') as object;
  // There is no driver to ask when the app brought a whole Kysely client, or a function.
  if (typeof options === 'function' || 'getExecutor' in options) return;
  let guarded: Client | undefined;
  /** A transaction has an event manager of its own, which every fork made inside it inherits, with this in it. */
  let mark: EventSubscriber | undefined;
  let open: object | undefined;

  const isInsideTransaction = (): boolean =>
    transactions.isStartedBy(open) || transactions.em.getEventManager().getSubscribers().has(mark!);

  const install = async (): Promise<void> => {
    const own = 'createDriver' in options ? (options as Dialect) : await connection.createKyselyDialect(options);
    const native = (await Promise.resolve(connection.getNativeClient()).catch(() => undefined)) as
      { inTransaction?: boolean } | undefined;
    if (connection.getClient() === guarded) return;
    const isOpen = native?.inTransaction === undefined ? undefined : (): boolean => native.inTransaction!;
    const driver = new GuardedDriver(connection.getClient(), own.createDriver(), { isInsideTransaction, isOpen });
    guarded = useDialect(connection, options, dialectWith(driver, own));
  };

  transactions.trackOrigins();
  transactions.listen({
    // The ORM makes a new client whenever it reconnects.
    beforeTransactionStart: () => (connection.getClient() === guarded ? undefined : install()),
    afterTransactionStart({ em, transaction }) {
      if ('savepointName' in transaction) return;
      open = transaction as object;
      mark = {};
      if (hasOwnEvents(em, root)) em.getEventManager().registerSubscriber(mark);
    },
  });
  await install();
}

function hasOwnEvents(em: EntityManager, root: EntityManager): boolean {
  return em.getEventManager() !== root.getEventManager();
}

function dialectWith(driver: GuardedDriver, own: Dialect): Dialect {
  // The first client makes borrowers take turns. A queue in this one would hide them from the driver.
  const adapter = Object.create(own.createAdapter(), { supportsMultipleConnections: { value: true } }) as never;
  const [compiler, createIntrospector] = [own.createQueryCompiler(), own.createIntrospector.bind(own)];
  return {
    createDriver: () => driver,
    createAdapter: () => adapter,
    createQueryCompiler: () => compiler,
    createIntrospector,
  };
}

/** The connection keeps the object that `driverOptions` was at the start, so that object is the dialect for one call. */
function useDialect(connection: AbstractSqlConnection, options: object, dialect: Dialect): Client {
  const original = { ...options };
  Object.assign(options, dialect);
  try {
    void connection.createKysely();
  } finally {
    for (const method of Object.keys(dialect)) Reflect.deleteProperty(options, method);
    Object.assign(options, original);
  }
  // Kysely asks for this one only when it needs it.
  if (!('createIntrospector' in options))
    Object.defineProperty(options, 'createIntrospector', {
      value: dialect.createIntrospector.bind(dialect),
      writable: true,
      configurable: true,
    });
  return connection.getClient();
}
