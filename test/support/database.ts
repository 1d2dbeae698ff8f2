import type { Options } from '@mikro-orm/core';

/** An empty database that no other app uses. */
export interface TestDatabase {
  /** The driver and the connection, for `MikroOrmModule.forRoot`. */
  readonly ormOptions: Partial<Options>;
  /** Empties every table and restarts the sequences. */
  readonly resetStatement: string;
  /** Drops the database. The ORM must be closed first. */
  dispose(): Promise<void>;
}

/** The one place that chooses the database: the server at TEST_DATABASE_URL, or else PGlite. */
export async function createDatabase(): Promise<TestDatabase> {
  const url = process.env.TEST_DATABASE_URL;
  if (url) return (await import('./databases/postgres.js')).createPostgresDatabase(url);
  return (await import('./databases/pglite.js')).createPgliteDatabase();
}
