import pg from 'pg';
import { afterAll, beforeAll, vi } from 'vitest';
import { type AppProcess, buildApp, type BuiltApp } from '../../support/app-process.js';
import type { Settings } from './orders.app.js';

/** As in the other suites, Express runs on the compiled store and Fastify on the ORM's. */
export const ADAPTERS = ['express', 'fastify'] as const;

/** `pg`'s default, which the fixture leaves as it is. */
export const POOL_SIZE = 10;

/** Builds the fixture for the enclosing suite, and gives what starts it. */
export function useOrders(): (settings: Settings) => Promise<AppProcess> {
  let built: BuiltApp;
  beforeAll(async () => {
    built = await buildApp(new URL('orders.app.ts', import.meta.url));
  });
  afterAll(() => built?.dispose());
  return (settings) => built.start(settings);
}

export const eventually = <T>(check: () => T | Promise<T>): Promise<T> =>
  vi.waitFor(check, { timeout: 30_000, interval: 25 });

async function connectTo(connectionString: string): Promise<pg.Client> {
  const client = new pg.Client({ connectionString }).on('error', () => undefined);
  await client.connect();
  return client;
}

export async function rowsOf(url: string, statement: string) {
  const client = await connectTo(url);
  return (await client.query(statement).finally(() => client.end())).rows;
}

/** An order and its line, which stop half way while `holdWrites` holds them. */
export const heldOrder = (name = '') => ({ tag: `held ${name}`, lines: [{ tag: `held ${name}` }] });

export async function holdWrites(url: string) {
  const client = await connectTo(url);
  await client.query('select pg_advisory_lock(1)');
  const waiting = `select from pg_locks join pg_database d on d.oid = database
    where locktype = 'advisory' and not granted and datname = current_database()`;
  return {
    untilHeld: (count: number) =>
      eventually(async () => {
        const { rowCount } = await client.query(waiting);
        if (rowCount !== count) throw new Error(`${rowCount} writes are held, and not ${count}`);
      }),
    release: () => client.end(),
  };
}
