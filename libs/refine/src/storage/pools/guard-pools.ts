import type { Connection, MikroORM } from '@mikro-orm/core';
import { demandMilliseconds } from '../../contract/errors.js';
import { currentRequest } from '../../contract/log.js';
import { connectionsOf } from '../connections/connections.js';
import { isPostgres } from '../postgres/compiled/catalog.js';
import { type Client, isPool, type Pool } from './pg.js';
import { verifyCommits } from './verify-commits.js';
import { Watchdog } from './watchdog.js';

const guarded = new WeakSet<Pool>();

/** Makes the ORM's PostgreSQL pools fail quickly in an outage, and be whole again after it. As they come, they do neither. */
export function guardPools(orm: MikroORM | undefined, timeoutMs = 3_000): void {
  demandMilliseconds('databaseTimeoutMs', timeoutMs);
  if (!orm || !isPostgres(orm.em)) return;
  for (const connection of connectionsOf(orm))
    onEachPool(connection, (pool) => {
      const lent = reclaimBrokenClients(pool);
      if (timeoutMs === 0) return;
      limitWaiting(pool, timeoutMs);
      new Watchdog(pool, lent, timeoutMs).start();
    });
}

/** The ORM makes its pool on first use, and another whenever it reconnects. */
function onEachPool(connection: Connection, guard: (pool: Pool) => void): void {
  const look = async (): Promise<void> => {
    if (!(connection as unknown as { connected: boolean }).connected) return;
    // There is none when the app brought a Kysely dialect of its own.
    const pool: unknown = await Promise.resolve(connection.getNativeClient()).catch(() => undefined);
    if (!isPool(pool) || guarded.has(pool)) return;
    guarded.add(pool);
    guard(pool);
  };
  const connect = connection.connect.bind(connection);
  connection.connect = async (options): Promise<void> => {
    try {
      await connect(options);
    } finally {
      await look();
    }
  };
  void look();
}

/**
 * Kysely keeps the connection of a transaction whose `begin` or `rollback` fails, so each outage would shrink the pool
 * until nothing is left. Gives the clients that are lent out.
 */
function reclaimBrokenClients(pool: Pool): ReadonlySet<Client> {
  const lent = new Set<Client>();
  const known = new WeakSet<Client>();
  const reclaim = (client: Client, error: Error): void => {
    if (!lent.has(client)) return;
    const { release } = client;
    // Its borrower may still give it back, and the pool throws on a second release.
    client.release = (): void => undefined;
    release(error);
  };
  pool.on('release', (_error, client: Client) => lent.delete(client));
  pool.on('acquire', (client: Client) => {
    lent.add(client);
    if (known.has(client)) return;
    known.add(client);
    verifyCommits(client);
    client.on('error', (error: Error) => reclaim(client, error));
    if (client.connectionParameters.query_timeout) onReadTimeout(client, (error) => reclaim(client, error));
  });

  const { connect, Client: PlainClient } = pool;
  pool.connect = (borrower): Promise<Client> | undefined =>
    connect.call(pool, borrower && ((error, client): void => borrower(error, client, (why) => client?.release(why))));
  // Kysely cancels a statement through a client of its own, whose error event would end the process.
  pool.Client = class extends PlainClient {
    constructor(options: object) {
      super(options);
      this.on('error', () => undefined);
    }
  };
  return lent;
}

/** With `query_timeout`, `pg` stops waiting for a statement and leaves it running, so its connection is of no more use. */
function onReadTimeout(client: Client, discard: (error: Error) => void): void {
  const query = client.query.bind(client) as (...args: unknown[]) => Partial<PromiseLike<unknown>> | undefined;
  client.query = ((...args: unknown[]) => {
    const result = query(...args);
    result?.then?.(undefined, (error: Error) => error.message === 'Query read timeout' && discard(error));
    return result;
  }) as Client['query'];
}

/** A request waits only so long for a connection. The app's background work may queue as it always could. */
function limitWaiting(pool: Pool, timeoutMs: number): void {
  const { connect, options } = pool;
  if (options.connectionTimeoutMillis) return;
  options.connectionTimeoutMillis = timeoutMs;
  pool.connect = (borrower): Promise<Client> | undefined => {
    // The pool reads the option during this call. With a client to spare, its timer would be wasted.
    if (pool.idleCount > pool.waitingCount || !currentRequest()) options.connectionTimeoutMillis = 0;
    try {
      return connect(borrower);
    } finally {
      options.connectionTimeoutMillis = timeoutMs;
    }
  };
}
