import { ConfigurationError } from '../../contract/errors.js';
import type { Client, DatabaseConnection, Driver, EmbeddedConnection, SavepointArguments } from './kysely.js';
import { Lease } from './lease.js';

/** A query that the transaction does not await cannot be told from one that it does, until the transaction stands still. */
const STALLED_MS = 200;

const ABORTED_TRANSACTION = '25P02';

export interface GuardOptions {
  /** Whether the running code was started by the transaction that is open. */
  isInsideTransaction(): boolean;
  /** Makes a connection that runs the statements in place of the ORM's own. */
  openConnection?: () => Promise<EmbeddedConnection>;
}

/** A Kysely driver that takes the one connection from an inner client, and watches the transaction that holds it. */
export class GuardedDriver implements Driver {
  #transaction?: Lease;
  #connection?: EmbeddedConnection;

  /** `commands` is the database's own driver. It is never opened, and only asked to begin, commit and so on. */
  constructor(
    private readonly client: Client,
    private readonly commands: Driver,
    private readonly options: GuardOptions,
  ) {}

  /** Opens the database. */
  init(): Promise<void> {
    return this.client.getExecutor().provideConnection(() => Promise.resolve());
  }

  async acquireConnection(): Promise<Lease> {
    const holder = this.#transaction;
    if (holder && this.options.isInsideTransaction() && !(await holder.endsWithoutStalling(STALLED_MS)))
      throw new ConfigurationError(
        'MikroORM',
        'a query outside the transaction was made from inside it, and would wait for ever, as the database has one connection',
        "Use the context's `em`, an injected repository or `em.fork({ keepTransactionContext: true })`, or move the query to `afterCommit`",
      );
    // Not in `init`, as it may make the ORM connect, which runs statements.
    if (this.options.openConnection) this.#connection ??= await this.options.openConnection();
    return Lease.from(this.client, this.#connection);
  }

  releaseConnection(lease: Lease): Promise<void> {
    if (this.#transaction === lease) this.#transaction = undefined;
    lease.release();
    return Promise.resolve();
  }

  async beginTransaction(lease: Lease, settings: Parameters<Driver['beginTransaction']>[1]): Promise<void> {
    try {
      await this.commands.beginTransaction(lease.connection, settings);
    } catch (error) {
      // Kysely never frees the connection of a `begin` that fails.
      lease.release();
      throw error;
    }
    lease.hasBegun = true;
    this.#transaction = lease;
  }

  async commitTransaction(lease: Lease): Promise<void> {
    if (lease.undone || (lease.failure && (await this.#isAborted(lease.connection))))
      throw new Error('The transaction was rolled back: a statement in it failed, and its error was swallowed', {
        cause: lease.failure,
      });
    await this.commands.commitTransaction(lease.connection);
  }

  /** Kysely never frees the connection of a `rollback` that fails. */
  async rollbackTransaction(lease: Lease): Promise<void> {
    if (lease.connection.isInTransaction?.() !== false) await this.commands.rollbackTransaction(lease.connection);
  }

  savepoint(...command: SavepointArguments): Promise<void> {
    return this.commands.savepoint!(...command);
  }

  async rollbackToSavepoint(...command: SavepointArguments): Promise<void> {
    if (!(command[0] as Lease).undone) await this.commands.rollbackToSavepoint!(...command);
  }

  releaseSavepoint(...command: SavepointArguments): Promise<void> {
    return this.commands.releaseSavepoint!(...command);
  }

  destroy(): Promise<void> {
    return this.client.destroy();
  }

  /** PGlite answers the commit of such a transaction by rolling it back, with no error. */
  async #isAborted(connection: DatabaseConnection): Promise<boolean> {
    try {
      await connection.executeQuery(this.client.selectNoFrom((select) => select.lit(1).as('one')).compile());
      return false;
    } catch (error) {
      if ((error as { code?: string }).code === ABORTED_TRANSACTION) return true;
      throw error;
    }
  }
}
