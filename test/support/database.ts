import type { MikroORM, Options } from '@mikro-orm/core';
import { DATABASE } from './databases/kind.mjs';

/** An empty database that no other app uses. */
export interface TestDatabase {
  /** The driver and the connection, for `MikroOrmModule.forRoot`. */
  readonly ormOptions: Partial<Options>;
  /** Empties every table and restarts the sequences. */
  reset(orm: MikroORM): Promise<unknown>;
  /** Makes the next generated key of a table the one after `last`. */
  skipKeys(orm: MikroORM, table: string, last: number): Promise<unknown>;
  /** Drops the database. The ORM must be closed first. */
  dispose(): Promise<void>;
}

/** The one place that chooses the database: by the scheme of TEST_DATABASE_URL, or else PGlite. */
export async function createDatabase(): Promise<TestDatabase> {
  const url = process.env.TEST_DATABASE_URL;
  if (!url) return (await import('./databases/pglite.js')).createPgliteDatabase();
  switch (DATABASE) {
    case 'postgres':
      return (await import('./databases/postgres.js')).createPostgresDatabase(url);
    case 'sqlite':
      return (await import('./databases/sqlite.js')).createSqliteDatabase();
    case 'mariadb':
    case 'mysql':
      return (await import('./databases/mysql.js')).createMySqlDatabase(url);
    case 'mongodb':
      return (await import('./databases/mongodb.js')).createMongoDbDatabase(url);
  }
}
