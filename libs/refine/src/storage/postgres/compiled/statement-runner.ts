import type { EntityManager, LogContext } from '@mikro-orm/core';
import type { AbstractSqlConnection, SqlEntityManager } from '@mikro-orm/sql';
import type { Limits } from '../../../contract/limits.js';
import type { AnswerSize } from '../../../contract/sizes.js';
import { type TextQueryClass, textQueryClassOf } from '../../../patches/pg-text-query.js';
import { nativeClientOf } from '../../connections/connections.js';
import { backendOf, type Session, type SessionSource } from '../../limits/backend.js';
import { abortOptionsFor, withPooledSession } from '../../limits/reservations.js';
import { isAnswerLost, unknownResult } from '../../lost-answers.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import { isPool } from '../pool/pool.js';
import { parseLargeJson } from './large-json.js';
import { Preparation } from './preparation.js';
import { withinSize } from './result-size.js';
import type { Texts } from './rows.js';
import type { Statement } from './statement.js';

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
  readonly #servers = new WeakMap<SessionSource, Server | null>();

  constructor(private readonly prepare: boolean | undefined) {}

  /** With `limits` it is a read, which a replica may serve. Its result must fit `size`. */
  run(em: EntityManager, statement: Statement, sql: SqlWriter, limits?: Limits, size?: AnswerSize): Promise<Texts[]> {
    const { jsonColumns } = statement;
    const result = this.#send(em, statement, sql, limits, size);
    return jsonColumns.length > 0 ? result.then((rows) => parseLargeJson(rows, jsonColumns)) : result;
  }

  #send(em: EntityManager, statement: Statement, sql: SqlWriter, limits?: Limits, size?: AnswerSize): Promise<Texts[]> {
    const transaction = em.getTransactionContext() as SessionSource | undefined;
    const type = limits && !transaction && em.config.get('preferReadReplicas') ? 'read' : 'write';
    const connection = em.getConnection(type) as AbstractSqlConnection;
    const server = this.#servers.get(connection.getClient() as unknown as SessionSource);
    if (server === undefined)
      return this.#addServer(connection).then(() => this.#send(em, statement, sql, limits, size));
    // Row-level security needs the transaction that the ORM wraps around each statement.
    if (!server || (!transaction && em.getSessionContext()) || statement.order.length > MOST_PARAMETERS) {
      const run = (marked: string): Promise<Texts[]> => runThroughOrm(em, marked, sql, type);
      return size ? withinSize(size, statement.marked, run) : run(statement.marked);
    }

    const { preparation, TextQuery } = server;
    const values = statement.order.map((index) => sql.values[index]);
    const text = em.config.get('onQuery')(statement.text, values);
    const execute = async (session: Session): Promise<Texts[]> => {
      let excess: Promise<void> | undefined;
      // In a transaction the rest of a result is left to arrive, as a cancellation would end the transaction.
      const exceeded = (): void => void (excess = transaction ? Promise.resolve() : backendOf(session).cancel());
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
        if (!limits && !transaction && isAnswerLost(error)) throw unknownResult(error);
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
    };
    return transaction
      ? transaction.getExecutor().provideConnection(execute)
      : withPooledSession(connection.getClient() as unknown as SessionSource, execute);
  }

  async #addServer(connection: AbstractSqlConnection): Promise<void> {
    const client = await nativeClientOf(connection);
    const kysely = connection.getClient() as unknown as SessionSource;
    if (this.#servers.has(kysely)) return;
    const query = (sql: string, parameters: unknown[]): Promise<unknown[]> =>
      kysely
        .getExecutor()
        .provideConnection(async (session) => (await session.executeQuery({ sql, parameters, queryId: {} })).rows);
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
  connectionType: 'read' | 'write' = 'write',
): Promise<Texts[]> {
  const options = { connectionType, ...abortOptionsFor(em) };
  const rows = (await (em as SqlEntityManager).execute<object[]>(...sql.positional(marked), options)) as object[];
  return rows.map((row) => Object.values(row) as Texts);
}
