import type { EntityMetadata } from '@mikro-orm/core';
import { MariaDbDriver } from '@mikro-orm/mariadb';
import { MySqlDriver } from '@mikro-orm/mysql';
import { createConnection, type RowDataPacket } from 'mysql2/promise';
import type { TestDatabase } from '../database.js';
import { startMariaDb } from '../mariadb-server.mjs';
import { startMySql } from '../mysql-server.mjs';
import { newDatabaseOn } from './address.js';
import { DATABASE } from './kind.mjs';

export const MYSQL_DRIVER = DATABASE === 'mysql' ? MySqlDriver : MariaDbDriver;
export const EXACT_COLLATION = DATABASE === 'mysql' ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin';
/** Starts another server of this run's kind. */
export const startMySqlServer = DATABASE === 'mysql' ? startMySql : startMariaDb;

/** A database with the server's own character set and collation, as a user would make it. */
export async function createMySqlDatabase(serverUrl: string): Promise<TestDatabase> {
  const { name, url } = newDatabaseOn(serverUrl);
  const admin = await createConnection({ uri: serverUrl, multipleStatements: true });
  await admin.query(`create database ${name}; use ${name}; set foreign_key_checks = 0`);

  return {
    ormOptions: {
      driver: MYSQL_DRIVER,
      clientUrl: url,
      discovery: { onMetadata: keepMicroseconds },
    },
    async reset() {
      const [tables] = await admin.query<RowDataPacket[]>(
        `select table_name as name from information_schema.tables where table_schema = ? and table_type = 'BASE TABLE'`,
        [name],
      );
      if (tables.length > 0) await admin.query(tables.map((table) => `truncate \`${table.name}\``).join(';'));
    },
    skipKeys: (_orm, table, last) => admin.query(`alter table \`${table}\` auto_increment = ${last + 1}`),
    async dispose() {
      await admin.query(`drop database ${name}`);
      await admin.end();
    },
  };
}

/** The fixtures leave a moment's precision to the database, and here that is whole seconds. */
function keepMicroseconds({ properties }: EntityMetadata): void {
  for (const property of Object.values(properties))
    if (/^(Date|datetime)$/.test(property.type) && !property.columnTypes) property.length ??= 6;
}
