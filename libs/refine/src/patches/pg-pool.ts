/**
 * As they come, pg's pools neither fail quickly in an outage nor recover from it:
 * - Kysely keeps the client of a transaction whose `begin` or `rollback` fails, so each outage shrinks the pool.
 * - With `query_timeout`, pg stops waiting for a statement, and lends the client again while the statement still runs.
 * - Kysely cancels a statement through a client of its own, whose error event would end the process.
 * - `connectionTimeoutMillis` cannot be set for requests alone.
 * - PostgreSQL answers the commit of a failed transaction by rolling it back, and Kysely 0.29.6 reports success.
 *
 * Neither the pool's events nor Kysely's hooks see a statement fail, or can take back a client.
 *
 * Tried on: pg 8.23.0 and 8.23.1, pg-pool 3.14.0, Kysely 0.29.6 and 0.29.10.
 */
import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';

/** What is used of `pg`, which is the app's package and not ours. */
export interface Client extends EventEmitter {
  processID: number;
  readyForQuery: boolean;
  connectionParameters: { query_timeout: number | false; ssl: boolean | object };
  connection: EventEmitter & { stream: Socket };
  connect(): Promise<unknown>;
  query: <T>(text: string) => Promise<{ command: string; rows: T[] }>;
  /** The pool sets it anew each time that it lends the client. */
  release: (error?: unknown) => void;
  end(): Promise<void>;
}

type ConnectCallback = (error: Error | undefined, client: Client | undefined, done: (error?: unknown) => void) => void;

export interface Pool extends EventEmitter {
  Client: new (options: object) => Client;
  options: { max: number; connectionTimeoutMillis?: number; password?: unknown };
  idleCount: number;
  waitingCount: number;
  ending: boolean;
  connect: (callback?: ConnectCallback) => Promise<Client> | undefined;
}

export interface WaitLimit {
  /** Zero for none. The app's own `connectionTimeoutMillis` comes first. */
  timeoutMs: number;
  /** Whether it applies to the running code. */
  applies(): boolean;
}

/** Returns the clients that are checked out, as a set that stays current. */
export function patchPool(pool: Pool, limit: WaitLimit): ReadonlySet<Client> {
  const checkedOut = new Set<Client>();
  const known = new WeakSet<Client>();
  const discard = (client: Client, error: Error): void => {
    if (!checkedOut.has(client)) return;
    const { release } = client;
    // Its holder may still release it, and the pool throws on a second release.
    client.release = (): void => undefined;
    release(error);
  };
  pool.on('release', (_error, client: Client) => checkedOut.delete(client));
  pool.on('acquire', (client: Client) => {
    checkedOut.add(client);
    if (known.has(client)) return;
    known.add(client);
    client.on('error', (error: Error) => discard(client, error));
    const check = (): void => checkResults(client, (error) => discard(client, error));
    // Most clients never see an error, and pay nothing.
    if (client.connectionParameters.query_timeout) check();
    else client.connection.once('errorMessage', check);
  });
  pool.Client = class extends pool.Client {
    constructor(options: object) {
      super(options);
      this.on('error', () => undefined);
    }
  };
  patchConnect(pool, limit);
  return checkedOut;
}

function patchConnect(pool: Pool, limit: WaitLimit): void {
  const { options } = pool;
  const connect = pool.connect.bind(pool);
  const timeoutMs = options.connectionTimeoutMillis || limit.timeoutMs;
  const isOurs = !options.connectionTimeoutMillis;
  options.connectionTimeoutMillis = timeoutMs;
  pool.connect = (callback): Promise<Client> | undefined => {
    // The pool reads the option during this call. With a client to spare, its timer would be wasted.
    if (isOurs && (pool.idleCount > pool.waitingCount || !limit.applies())) options.connectionTimeoutMillis = 0;
    try {
      // The pool's own `done` would release a discarded client a second time.
      return connect(callback && ((error, client): void => callback(error, client, (why) => client?.release(why))));
    } finally {
      options.connectionTimeoutMillis = timeoutMs;
    }
  };
}

function checkResults(client: Client, onTimeout: (error: Error) => void): void {
  const query = client.query.bind(client) as (...args: unknown[]) => Promise<{ command: string }> | undefined;
  client.query = ((...args: unknown[]) => {
    const result = query(...args);
    // A cursor, or a call with a callback, gives no promise.
    if (client.connectionParameters.query_timeout)
      void result?.then?.(undefined, (error: Error) => error.message === 'Query read timeout' && onTimeout(error));
    const isKyselyCommit = args[0] === 'commit' && args.length === 2 && Array.isArray(args[1]);
    return isKyselyCommit ? result!.then(demandCommitted) : result;
  }) as Client['query'];
}

function demandCommitted(result: { command: string }): object {
  if (result.command !== 'ROLLBACK') return result;
  throw new Error('The transaction was rolled back: a statement in it failed, and its error was swallowed');
}
