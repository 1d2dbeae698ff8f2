import { ConfigurationError } from '../../contract/errors.js';
import type { Client, DatabaseConnection, Driver, SavepointArguments } from './kysely.js';
import { Lease } from './lease.js';

/** A query that the transaction does not await cannot be told from one that it does, until the transaction stands still. */
const STALLED_MS = 200;

const ABORTED_TRANSACTION = '25P02';

export interface Surroundings {
  /** Whether the running code was started by the transaction that is open. */
  isInsideTransaction(): boolean;
  /** Whether the database still has a transaction open. Only SQLite ends one by itself. */
  isOpen?: () => boolean;
}

/** A Kysely driver that borrows the one connection from the ORM's first client, and watches the transaction that holds it. */
export class GuardedDriver implements Driver {
  #transaction?: Lease;

  /** `commands` is the database's own driver. It is never opened, and only asked to begin, commit and so on. */
  constructor(
    private readonly client: Client,
    private readonly commands: Driver,
    private readonly surroundings: Surroundings,
  ) {}

  init(): Promise<void> {
    return Promise.resolve();
  }

  async acquireConnection(): Promise<Lease> {
    const holder = this.#transaction;
    if (holder && this.surroundings.isInsideTransaction() && !(await holder.endsWithoutStalling(STALLED_MS)))
      throw new ConfigurationError(
        'MikroORM',
        'a query outside the transaction was made from inside it, and would wait for ever, as the database has one connection',
        "Use the context's `em`, an injected repository or `em.fork({ keepTransactionContext: true })`, or move the query to `afterCommit`",
      );
    return Lease.from(this.client);
  }

  releaseConnection(lease: Lease): Promise<void> {
    if (this.#transaction === lease) this.#transaction = undefined;
    lease.release();
    return Promise.resolve();
  }

  async beginTransaction(lease: Lease, settings: Parameters<Driver['beginTransaction']>[1]): Promise<void> {
    await this.commands.beginTransaction(lease.connection, settings);
    lease.isOpen = this.surroundings.isOpen;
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
    if (lease.isOpen?.() !== false) await this.commands.rollbackTransaction(lease.connection);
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
