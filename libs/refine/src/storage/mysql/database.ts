import { type Database, usesDriver } from '../database.js';
import { guardTransaction } from './deadlocks.js';
import { dialectFor } from './dialect.js';
import { failureIn, refusalIn, violationIn } from './failures.js';
import { type Flavour, MARIADB, MYSQL } from './flavours.js';
import { BINARY_JSON_NUMBERS } from './json-numbers.js';

function databaseFor(flavour: Flavour, matches: Database['matches']): Database {
  return {
    drivers: [flavour.driver],
    matches,
    dialect: dialectFor(flavour),
    violationIn,
    failureIn,
    refusalIn,
    guardTransaction,
    poolSize: (pool: { config?: { connectionLimit?: number } }) => pool.config?.connectionLimit,
  };
}

export const mariadb = databaseFor(MARIADB, (platform) => usesDriver(platform, 'MariaDbDriver'));

// MariaDB's driver extends MySQL's.
export const mysql: Database = {
  ...databaseFor(MYSQL, (platform) => usesDriver(platform, 'MySqlDriver') && !mariadb.matches(platform)),
  jsonNumbers: BINARY_JSON_NUMBERS,
};
