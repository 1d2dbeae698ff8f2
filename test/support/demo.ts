import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MikroORM } from '@mikro-orm/core';
import type { Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { afterAll, beforeAll, vi } from 'vitest';
import { AppModule } from '../../apps/demo/src/app.module.js';
import { DEMO_PASSWORD } from '../../apps/demo/src/database/seed-accounts.js';
import { listenOnLoopback } from './app.js';
import { createPostgresDatabase } from './databases/postgres.js';
import { createHttpClient } from './http-client.js';

export type Demo = Awaited<ReturnType<typeof startDemo>>;

/** Points the demo at an empty data folder, and at an empty database if there is a server, for the enclosing suite. */
export function useDemoStorage(): void {
  const serverUrl = process.env.TEST_DATABASE_URL;
  let dataDir: string;
  let database: Awaited<ReturnType<typeof createPostgresDatabase>> | undefined;

  beforeAll(async () => {
    dataDir = await mkdtemp(join(tmpdir(), 'refine-demo-'));
    database = serverUrl ? await createPostgresDatabase(serverUrl) : undefined;
    vi.stubEnv('DATA_DIR', dataDir);
    vi.stubEnv('DATABASE_URL', database?.ormOptions.clientUrl);
  });

  afterAll(async () => {
    vi.unstubAllEnvs();
    await database?.dispose();
    await rm(dataDir, { recursive: true, force: true });
  });
}

/** Boots one of the example apps on the storage of `useDemoStorage`. */
export async function startExample(module: Type) {
  const app = await NestFactory.create(module, { abortOnError: false, logger: ['error'] });
  await listenOnLoopback(app);
  const url = await app.getUrl();
  const orm = app.get(MikroORM);
  const sql = (text: string) => orm.em.getConnection().execute(text);
  return { ...createHttpClient(url), url, orm, sql, close: () => app.close() };
}

export async function startDemo() {
  const client = await startExample(AppModule);
  const signIn = async (role: string, password = DEMO_PASSWORD) => {
    const { body } = await client.post('/api/auth/login', { email: `${role}@example.com`, password });
    return { token: body.token };
  };
  return { ...client, signIn };
}

/** Copies every table of the demo, and gives a function that puts the rows and the sequences back. */
export async function snapshotOf({ sql }: Demo): Promise<() => Promise<unknown>> {
  const tables = (await sql(`select tablename from pg_tables where schemaname = 'public'`)).map(
    ({ tablename }) => `"${tablename}"`,
  );
  const sequences = await sql(`select sequencename, last_value from pg_sequences where schemaname = 'public'`);
  await sql('create schema snapshot');
  for (const table of tables) await sql(`create table snapshot.${table} as table ${table}`);
  const steps = [
    // Foreign keys are not checked in this role, so the order of the tables does not matter.
    'set local session_replication_role = replica',
    `truncate ${tables.join()}`,
    ...tables.map((table) => `insert into ${table} table snapshot.${table}`),
    ...sequences.map(
      ({ sequencename, last_value: last }) => `perform setval('${sequencename}', ${last ?? 1}, ${last !== null})`,
    ),
  ];
  return () => sql(`do $$ begin ${steps.join('; ')}; end $$`);
}
