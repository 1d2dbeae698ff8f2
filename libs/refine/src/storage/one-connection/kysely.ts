import type { AbstractSqlConnection } from '@mikro-orm/sql';

// Kysely is the ORM's dependency and not ours, so its types are reached through the ORM's.
export type Client = ReturnType<AbstractSqlConnection['getClient']>;
export type Dialect = Awaited<ReturnType<AbstractSqlConnection['createKyselyDialect']>>;
export type Driver = ReturnType<Dialect['createDriver']>;
export type DatabaseConnection = Awaited<ReturnType<Driver['acquireConnection']>>;
export type Statement = Parameters<DatabaseConnection['executeQuery']>;
export type SavepointArguments = Parameters<NonNullable<Driver['savepoint']>>;

export interface Result<R> {
  rows: R[];
  numAffectedRows?: bigint;
  insertId?: bigint;
}

export interface EmbeddedConnection extends DatabaseConnection {
  /** For a database that may end a transaction by itself, as SQLite does. */
  isInTransaction?(): boolean;
}
