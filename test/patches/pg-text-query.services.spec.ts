import pg from 'pg';
import { expect, it, onTestFinished, vi } from 'vitest';
import type { Pool } from '../../libs/refine/src/patches/pg-pool.js';
import { textQueryClassOf } from '../../libs/refine/src/patches/pg-text-query.js';

it('skips the description that pg always asks for, and leaves the next query alone', async () => {
  const pool = new pg.Pool({ connectionString: process.env.TEST_DATABASE_URL });
  const client = await pool.connect();
  onTestFinished(() => (client.release(), pool.end()));
  const described = vi.fn<() => void>();
  (client as unknown as pg.Client).connection.on('rowDescription', described);
  const TextQuery = textQueryClassOf(pool as unknown as Pool);
  const run = async (text: string) => client.query(new TextQuery(undefined, text, [1]) as never);

  expect(await run('select $1::int, null')).toEqual({ rows: [['1', null]] });
  await expect(run('select $1::int / 0')).rejects.toThrow('division by zero');
  expect(described).not.toHaveBeenCalled();

  expect((await client.query({ text: 'select $1::int', values: [1], rowMode: 'array' })).rows).toEqual([[1]]);
  expect(described).toHaveBeenCalledOnce();
});
