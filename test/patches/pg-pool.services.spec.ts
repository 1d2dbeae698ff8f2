import type { AbstractSqlConnection } from '@mikro-orm/sql';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { patchPool, type Pool } from '../../libs/refine/src/patches/pg-pool.js';
import { bareOrm } from './bare-orm.js';

function poolOfOne(options: pg.PoolConfig = {}): pg.Pool {
  const pool = new pg.Pool({ connectionString: process.env.TEST_DATABASE_URL, max: 1, ...options });
  onTestFinished(() => pool.end());
  return pool;
}

const patch = (pool: unknown, applies = () => true) => patchPool(pool as Pool, { timeoutMs: 1_000, applies });

describe('a bare pool', () => {
  it('keeps a client whose statement has timed out, and throws on a second release', async () => {
    const pool = poolOfOne({ query_timeout: 50 });
    const client = await pool.connect();
    await expect(client.query('select pg_sleep(1)')).rejects.toThrow('Query read timeout');
    client.release();
    expect(pool.idleCount).toBe(1);
    expect(() => client.release()).toThrow('already been released');
  });

  it('makes clients that have no listener for errors', () => {
    const { Client } = poolOfOne() as unknown as Pool;
    expect(new Client({}).listenerCount('error')).toBe(0);
  });
});

describe('a patched pool', () => {
  it('discards a client whose statement has timed out', async () => {
    const pool = poolOfOne({ query_timeout: 50 });
    patch(pool);
    const client = await pool.connect();
    await expect(client.query('select pg_sleep(1)')).rejects.toThrow('Query read timeout');
    client.release();
    expect(pool.totalCount).toBe(0);
  });

  it('limits the wait only where the limit applies', async () => {
    const pool = poolOfOne();
    let applies = false;
    patch(pool, () => applies);
    const holder = await pool.connect();
    const patient = pool.connect();
    applies = true;
    await expect(pool.connect()).rejects.toThrow('timeout exceeded');
    holder.release();
    (await patient).release();
  });

  it("fails Kysely's commit of a failed transaction", async () => {
    const connection = (await bareOrm()).em.getConnection() as AbstractSqlConnection;
    patch(await connection.getNativeClient());
    const swallowing = connection.transactional((context) =>
      connection.execute('select 1 / 0', [], 'all', context).catch(() => undefined),
    );
    await expect(swallowing).rejects.toThrow('its error was swallowed');
  });
});
