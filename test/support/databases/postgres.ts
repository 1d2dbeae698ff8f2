import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { TestDatabase } from '../database.js';
import { executeOn } from '../postgres-server.mjs';
import { newDatabaseOn } from './address.js';
import { EMPTY_ALL_TABLES, skipKeysOf } from './postgres-statements.js';

export async function createPostgresDatabase(serverUrl: string): Promise<TestDatabase> {
  const { name, url } = newDatabaseOn(serverUrl);

  // PGlite's locale: text sorts by code point, while lower() and ILIKE know Unicode.
  const characterType = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  await executeOn(
    serverUrl,
    `create database ${name} template template0 encoding 'UTF8' lc_collate 'C' lc_ctype '${characterType}'`,
  );

  return {
    ormOptions: { driver: PostgreSqlDriver, clientUrl: url },
    reset: (orm) => orm.em.getConnection().execute(EMPTY_ALL_TABLES),
    skipKeys: (orm, table, last) => orm.em.getConnection().execute(skipKeysOf(table, last)),
    dispose: () => executeOn(serverUrl, `drop database if exists ${name} with (force)`),
  };
}
