import { randomBytes } from 'node:crypto';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { TestDatabase } from '../database.js';
import { executeOn } from '../postgres-server.mjs';
import { EMPTY_ALL_TABLES } from './postgres-statements.js';

/** Creates a database with a random name, so that several runs can share one server. */
export async function createPostgresDatabase(serverUrl: string): Promise<TestDatabase> {
  const name = `refine_test_${randomBytes(8).toString('hex')}`;
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;

  // PGlite's locale: text sorts by code point, while lower() and ILIKE know Unicode.
  const characterType = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  await executeOn(
    serverUrl,
    `create database ${name} template template0 encoding 'UTF8' lc_collate 'C' lc_ctype '${characterType}'`,
  );

  return {
    ormOptions: { driver: PostgreSqlDriver, clientUrl: url.href },
    resetStatement: EMPTY_ALL_TABLES,
    dispose: () => executeOn(serverUrl, `drop database if exists ${name} with (force)`),
  };
}
