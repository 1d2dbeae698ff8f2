import type { Row } from '../../contract/values.js';

/** The little of libsql's client that we touch. */
export interface Client {
  readonly inTransaction: boolean;
  exec(sql: string): void;
  prepare(sql: string): Statement;
}

interface Statement {
  safeIntegers(): unknown;
  run(...values: unknown[]): object;
  iterate(...values: unknown[]): Iterable<Row>;
}

/** What takes the file's lock for a kind of statement. */
const LOCKS: [statement: RegExp, lock: string][] = [
  [/^\s*select\b/i, 'begin; pragma schema_version'],
  [/^\s*(insert|update|delete)\b/i, 'begin immediate'],
];

/**
 * Mends two faults of libsql, which has no option for either:
 * - It rounds an integer past 2^53, or else makes a `bigint` of every one. Here those few are digits, as from other drivers.
 * - A prepared statement that finds the file busy stays active until it is collected, and no commit succeeds meanwhile.
 *   `exec` cleans up after itself, so it takes each lock first.
 */
export function mendClient(client: Client): void {
  const prepare = client.prepare.bind(client);
  // Kysely never frees the connection of a `begin` that fails, so the transaction's first statement fails for it.
  let refusal: Error | undefined;
  const begin = (): void => {
    try {
      client.exec('begin immediate');
    } catch (error) {
      client.exec('begin');
      refusal = error as Error;
    }
  };
  client.prepare = (sql): Statement => {
    if (sql === 'rollback') refusal = undefined;
    if (refusal) throw refusal;
    const statement = prepare(sql);
    if (sql === 'begin' || sql === 'commit') {
      statement.run = (): object => (sql === 'begin' ? begin() : client.exec(sql), { changes: 0 });
      return statement;
    }
    const lock = LOCKS.find(([kind]) => kind.test(sql))?.[1];
    const [run, iterate] = [statement.run.bind(statement), statement.iterate.bind(statement)];
    statement.run = (...values): object => [...underLock(client, lock, () => [run(...values)])][0]!;
    statement.iterate = function* (...values): Iterable<Row> {
      statement.safeIntegers();
      for (const row of underLock(client, lock, () => iterate(...values))) yield withDigits(row);
    };
    return statement;
  };
}

function* underLock<T>(client: Client, lock: string | undefined, results: () => Iterable<T>): Iterable<T> {
  const isOpen = (): boolean => client.inTransaction;
  if (!lock || isOpen()) return yield* results();
  try {
    client.exec(lock);
    yield* results();
    client.exec('commit');
  } finally {
    if (isOpen()) client.exec('rollback');
  }
}

function withDigits(row: Row): Row {
  for (const [name, value] of Object.entries(row))
    if (typeof value === 'bigint') row[name] = Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return row;
}
