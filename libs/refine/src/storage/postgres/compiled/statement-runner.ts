import type { EntityManager, LogContext } from '@mikro-orm/core';
import type { AbstractSqlConnection, SqlEntityManager } from '@mikro-orm/sql';
import type { Limits } from '../../../contract/limits.js';
import type { AnswerSize } from '../../../contract/sizes.js';
import { type TextQueryClass, textQueryClassOf } from '../../../patches/pg-text-query.js';
import { nativeClientOf } from '../../connections/connections.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import { withinTimeLimit } from '../../sql/time-limit.js';
import { tookTooLong } from '../../timeout.js';
import { isPool } from '../pool/pool.js';
import { Preparation } from './preparation.js';
import { withinSize } from './result-size.js';
import type { Texts } from './rows.js';
import type { Statement } from './statement.js';

/** What is used of a Kysely client or transaction. Its PostgreSQL driver hands `sql` to `pg` as it is. */
interface Kysely {
  getExecutor(): { provideConnection<T>(use: (session: Session) => Promise<T>): Promise<T> };
}

interface Session {
  executeQuery(query: { sql: string | object; parameters: unknown[]; queryId: object }): Promise<{ rows: unknown[] }>;
  collectSessionInfo(): Promise<void>;
  cancelQuery(): Promise<void>;
}

interface Server {
  preparation: Preparation;
  TextQuery: TextQueryClass;
}

interface Logging {
  logQuery(query: string, context: LogContext): void;
}

/** The protocol counts them in 16 bits. */
const MOST_PARAMETERS = 65_535;

let lastQueryId = 0;

/** Runs statements on the ORM's own connections: in its transaction, on its replicas, and into its query log. */
export class StatementRunner {
  /** Null for one that `pg` does not reach. */
  readonly #servers = new WeakMap<Kysely, Server | null>();

  constructor(private readonly prepare: boolean | undefined) {}

  /** With `limits` it is a read, which a replica may serve and which must end in time. Its result must fit `size`. */
  run(em: EntityManager, statement: Statement, sql: SqlWriter, limits?: Limits, size?: AnswerSize): Promise<Texts[]> {
    const transaction = em.getTransactionContext() as Kysely | undefined;
    const type = limits && !transaction && em.config.get('preferReadReplicas') ? 'read' : 'write';
    const connection = em.getConnection(type) as AbstractSqlConnection;
    const server = this.#servers.get(connection.getClient() as unknown as Kysely);
    if (server === undefined) return this.#addServer(connection).then(() => this.run(em, statement, sql, limits, size));
    // Row-level security needs the transaction that the ORM wraps around each statement.
    if (!server || (!transaction && em.getSessionContext()) || statement.order.length > MOST_PARAMETERS) {
      const run = (marked: string): Promise<Texts[]> => runThroughOrm(em, marked, sql, limits, type);
      return size ? withinSize(size, statement.marked, run) : run(statement.marked);
    }

    const { preparation, TextQuery } = server;
    const values = statement.order.map((index) => sql.values[index]);
    const text = em.config.get('onQuery')(statement.text, values);
    const kysely = transaction ?? (connection.getClient() as unknown as Kysely);
    return withSession(kysely, limits, async (session) => {
      let excess: Promise<void> | undefined;
      // In a transaction the rest of a result is left to arrive, as a cancellation would end the transaction.
      const exceeded = (): void => void (excess = transaction ? Promise.resolve() : cancel(session));
      const send = (name?: string): Promise<{ rows: unknown[] }> =>
        session.executeQuery({
          sql: new TextQuery(name, text, values, size && { room: size.room, exceeded }),
          parameters: values,
          queryId: { queryId: ++lastQueryId },
        });
      const name =
        text === statement.text ? preparation.nameFor(statement, session, transaction !== undefined) : undefined;
      const startedAt = Date.now();
      let rows: unknown[] | undefined;
      try {
        ({ rows } = await send(name));
      } catch (error) {
        if (!excess) {
          if (!name || !preparation.recover(statement, error) || transaction) throw error;
          ({ rows } = await send());
        }
      } finally {
        const took = Date.now() - startedAt;
        (connection as unknown as Logging).logQuery(text, {
          params: values,
          took,
          results: rows?.length,
          level: rows ? 'info' : 'error',
          ...em.getLoggerContext({ disableContextResolution: true }),
        });
      }
      if (excess) throw await excess.then(() => size!.refusal());
      return rows as Texts[];
    });
  }

  async #addServer(connection: AbstractSqlConnection): Promise<void> {
    const client = await nativeClientOf(connection);
    const kysely = connection.getClient() as unknown as Kysely;
    if (this.#servers.has(kysely)) return;
    const query = (sql: string, parameters: unknown[]): Promise<unknown[]> =>
      withSession(
        kysely,
        undefined,
        async (session) => (await session.executeQuery({ sql, parameters, queryId: {} })).rows,
      );
    this.#servers.set(
      kysely,
      isPool(client)
        ? { preparation: new Preparation(client, query, this.prepare), TextQuery: textQueryClassOf(client) }
        : null,
    );
  }
}

/** The ORM writes the values into the text, which suits every driver and any number of them. */
export async function runThroughOrm(
  em: EntityManager,
  marked: string,
  sql: SqlWriter,
  limits?: Limits,
  connectionType: 'read' | 'write' = 'write',
): Promise<Texts[]> {
  const execute = (abort: object): Promise<object[]> =>
    (em as SqlEntityManager).execute<object[]>(...sql.positional(marked), { connectionType, ...abort }) as Promise<
      object[]
    >;
  const rows = await (limits ? withinTimeLimit(em, limits, execute) : execute({}));
  return rows.map((row) => Object.values(row) as Texts);
}

/** A timer costs much less than the abort signal that the ORM would need. */
function withSession<T>(kysely: Kysely, limits: Limits | undefined, use: (session: Session) => Promise<T>): Promise<T> {
  if (!limits) return kysely.getExecutor().provideConnection(use);
  return new Promise((resolve, reject) => {
    let running: Session | undefined;
    let cancelling: Promise<void> | undefined;
    const timer = setTimeout(() => {
      reject(tookTooLong(limits));
      cancelling = running ? cancel(running) : Promise.resolve();
    }, limits.statementMs);

    const attempt = async (session: Session): Promise<void> => {
      try {
        if (!cancelling) resolve(await use((running = session)));
      } finally {
        clearTimeout(timer);
        // The connection is kept until then, or the cancellation could hit its next statement.
        if (cancelling) await cancelling;
      }
    };
    kysely
      .getExecutor()
      .provideConnection(attempt)
      .catch((error: Error) => {
        clearTimeout(timer);
        reject(error);
      });
  });
}

/** Kysely opens a connection of its own for this, so it works when the pool is full. */
async function cancel(session: Session): Promise<void> {
  try {
    await session.collectSessionInfo();
    await session.cancelQuery();
  } catch {
    // The caller has its answer, and the statement ends by itself.
  }
}
