import type { Client, DatabaseConnection, EmbeddedConnection, Result, Statement } from './kysely.js';

/** One turn on the connection: a statement, or a whole transaction. */
export class Lease implements DatabaseConnection {
  /** The error of the last statement that failed. */
  failure?: Error;
  /** Set once the database has rolled the transaction back by itself. What follows would be committed at once. */
  undone = false;
  /** Whether the turn is a transaction. */
  hasBegun = false;
  #running = 0;
  #finished = 0;

  private constructor(
    readonly connection: EmbeddedConnection,
    readonly release: () => void,
    /** Settles when the turn is over. */
    private readonly released: Promise<void>,
  ) {}

  /** Waits for a turn on the client. Statements go to `substitute`, if there is one. */
  static from(client: Client, substitute?: EmbeddedConnection): Promise<Lease> {
    return new Promise((resolveLease, reject) => {
      const use = (connection: DatabaseConnection): Promise<void> => {
        let release!: () => void;
        const released = new Promise<void>((resolve) => (release = resolve));
        resolveLease(new Lease(substitute ?? connection, release, released));
        return released;
      };
      client.getExecutor().provideConnection(use).catch(reject);
    });
  }

  async executeQuery<R>(...statement: Statement): Promise<Result<R>> {
    if (this.undone) throw this.failure!;
    this.#running++;
    try {
      return await this.connection.executeQuery<R>(...statement);
    } catch (error) {
      this.failure = error as Error;
      this.undone = this.hasBegun && this.connection.isInTransaction?.() === false;
      throw error;
    } finally {
      this.#running--;
      this.#finished++;
    }
  }

  streamQuery<R>(...stream: Parameters<DatabaseConnection['streamQuery']>): AsyncIterableIterator<Result<R>> {
    return this.connection.streamQuery<R>(...stream);
  }

  /** Whether the turn ends before its holder has gone `idleMs` without a statement. */
  async endsWithoutStalling(idleMs: number): Promise<boolean> {
    for (;;) {
      const finished = this.#finished;
      let timer: NodeJS.Timeout | undefined;
      const timeout = new Promise<false>((resolve) => (timer = setTimeout(resolve, idleMs, false)));
      const ended = await Promise.race([this.released.then(() => true), timeout]);
      clearTimeout(timer);
      if (ended || (this.#running === 0 && this.#finished === finished)) return ended;
    }
  }
}
