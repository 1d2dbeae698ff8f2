import type { Row } from '../../contract/values.js';
import type { EmbeddedConnection, Result, Statement } from '../one-connection/kysely.js';

/** What is used of libsql, which is the app's package and not ours. */
export interface LibsqlClient {
  readonly inTransaction: boolean;
  exec(sql: string): void;
  prepare(sql: string): PreparedStatement;
}

interface PreparedStatement {
  readonly reader: boolean;
  safeIntegers(): PreparedStatement;
  run(values: readonly unknown[]): { changes: bigint; lastInsertRowid: bigint };
  all(values: readonly unknown[]): Row[];
  iterate(values: readonly unknown[]): Iterable<Row>;
}

/** What takes the file's lock for a kind of statement. */
const LOCKS: [statement: RegExp, lock: string][] = [
  [/^\s*select\b/i, 'begin; pragma schema_version'],
  [/^\s*(insert|update|delete)\b/i, 'begin immediate'],
];

/**
 * A Kysely connection that avoids two faults of libsql:
 * - It rounds an integer past 2^53, or else makes a `bigint` of every one. Here those few are digits, as from other drivers.
 * - A prepared statement that finds the file busy stays active until it is collected, and no commit succeeds meanwhile.
 *   `exec` cleans up after itself, so it takes each lock first.
 */
export class LibsqlConnection implements EmbeddedConnection {
  constructor(private readonly client: LibsqlClient) {}

  isInTransaction(): boolean {
    return this.client.inTransaction;
  }

  async executeQuery<R>(...[{ sql, parameters }]: Statement): Promise<Result<R>> {
    if (sql === 'begin' || sql === 'commit') {
      this.client.exec(sql === 'begin' ? 'begin immediate' : sql);
      return { rows: [], numAffectedRows: 0n };
    }
    const statement = this.client.prepare(sql);
    if (statement.reader) {
      const rows = this.#underLock(sql, () => statement.safeIntegers().all(parameters));
      return { rows: Array.from(rows, withDigits) as R[] };
    }
    const [result] = [...this.#underLock(sql, () => [statement.run(parameters)])];
    return { rows: [], numAffectedRows: result!.changes, insertId: result!.lastInsertRowid };
  }

  async *streamQuery<R>({ sql, parameters }: Statement[0]): AsyncIterableIterator<Result<R>> {
    const statement = this.client.prepare(sql).safeIntegers();
    for (const row of this.#underLock(sql, () => statement.iterate(parameters))) yield { rows: [withDigits(row) as R] };
  }

  *#underLock<T>(sql: string, results: () => Iterable<T>): Iterable<T> {
    const lock = LOCKS.find(([kind]) => kind.test(sql))?.[1];
    if (!lock || this.isInTransaction()) return yield* results();
    try {
      this.client.exec(lock);
      yield* results();
      this.client.exec('commit');
    } finally {
      if (this.isInTransaction()) this.client.exec('rollback');
    }
  }
}

function withDigits(row: Row): Row {
  for (const [name, value] of Object.entries(row))
    if (typeof value === 'bigint') row[name] = Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return row;
}
