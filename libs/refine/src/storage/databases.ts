import type { EntityManager, Platform } from '@mikro-orm/core';
import type { Resource } from '../contract/resource.js';
import { remember } from '../contract/values.js';
import type { Database, Failure, Refusal } from './database.js';
import { mongodb } from './mongodb/database.js';
import { mariadb, mysql } from './mysql/database.js';
import { postgres } from './postgres/database.js';
import type { SqlDialect } from './sql/dialect.js';
import { sqlite } from './sqlite/database.js';

/** The supported databases. A new one needs a folder like theirs, and an entry here. */
export const DATABASES: readonly Database[] = [postgres, mysql, mariadb, sqlite, mongodb];

const NETWORK_ERROR = /^E(CONN(REFUSED|RESET|ABORTED)|TIMEDOUT|PIPE|(HOST|NET)(UNREACH|DOWN)|NOTFOUND|AI_AGAIN)$/;

const byPlatform = new WeakMap<Platform, Database | undefined>();

/** Nothing for a driver that the module does not support. */
export function databaseOf(em: EntityManager): Database | undefined {
  return databaseOn(em.getPlatform());
}

/** The same while the ORM discovers its entities, when there is no entity manager yet. */
export function databaseOn(platform: Platform): Database | undefined {
  return remember(byPlatform, platform, () => DATABASES.find((database) => database.matches(platform)));
}

/** Nothing for a database without SQL. */
export function dialectOf(em: EntityManager): SqlDialect | undefined {
  return databaseOf(em)?.dialect;
}

// An error does not say which ORM it came from. No two databases have an error code in common, so all are asked.

/** Says which of a resource's fields broke a constraint. Any other error comes back as it is. */
export function asViolation(error: unknown, resource?: Resource): unknown {
  if (!(error instanceof Error) || refusalOf(error)) return error;
  return DATABASES.map((database) => database.violationIn(error, resource)).find(Boolean) ?? error;
}

/** Nothing for an error that is not a database's, or that is the app's own fault. */
export function failureOf(error: unknown): Failure | undefined {
  if (!(error instanceof Error)) return undefined;
  if ('code' in error && NETWORK_ERROR.test(String(error.code))) return 'outage';
  return DATABASES.map((database) => database.failureIn(error)).find(Boolean);
}

/** Nothing unless a trigger or a stored function has raised the error on purpose. */
export function refusalOf(error: Error): Refusal | undefined {
  return DATABASES.map((database) => database.refusalIn?.(error)).find(Boolean);
}
