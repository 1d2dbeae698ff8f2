import { randomBytes } from 'node:crypto';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import pg from 'pg';
import type { TestDatabase } from '../database.js';
import { EMPTY_ALL_TABLES } from './postgres-statements.js';

/** Creates a database with a random name, so that several runs can share one server. */
export async function createPostgresDatabase(serverUrl: string): Promise<TestDatabase> {
  const name = `refine_test_${randomBytes(8).toString('hex')}`;
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;

  // PGlite's locale: text sorts by code point, while lower() and ILIKE know Unicode.
  const characterType = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  await execute(
    serverUrl,
    `create database ${name} template template0 encoding 'UTF8' lc_collate 'C' lc_ctype '${characterType}'`,
  );

  return {
    ormOptions: { driver: PostgreSqlDriver, clientUrl: url.href },
    resetStatement: EMPTY_ALL_TABLES,
    dispose: () => execute(serverUrl, `drop database if exists ${name} with (force)`),
  };
}

async function execute(connectionString: string, statement: string): Promise<void> {
  const client = new pg.Client({ connectionString });
  await client.connect();
  try {
    await client.query(statement);
  } finally {
    await client.end();
  }
}
