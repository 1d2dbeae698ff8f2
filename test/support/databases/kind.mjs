/** @typedef {'postgres' | 'sqlite' | 'mariadb' | 'mysql' | 'mongodb'} DatabaseKind */

/** @type {Record<string, DatabaseKind>} */
const KINDS = {
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
  'sqlite:': 'sqlite',
  'mariadb:': 'mariadb',
  'mysql:': 'mysql',
  'mongodb:': 'mongodb',
};

/** @param {string} url */
export function databaseAt(url) {
  const kind = KINDS[url.slice(0, url.indexOf(':') + 1)];
  if (!kind) throw new Error(`TEST_DATABASE_URL must start with one of ${Object.keys(KINDS).join(' ')}`);
  return kind;
}

/** What this run tests. PGlite, which it uses when TEST_DATABASE_URL is unset, counts as `postgres`. */
export const DATABASE = databaseAt(process.env.TEST_DATABASE_URL || 'postgres:');

/** MySQL and MariaDB, which speak nearly the same SQL. */
export const MYSQL_FAMILY = DATABASE === 'mysql' || DATABASE === 'mariadb';
