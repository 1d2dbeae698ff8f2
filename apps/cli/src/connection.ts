import { type EntitySchema, MikroORM, type Options } from '@mikro-orm/core';
import { secureConnections } from '#internals';
import type { Database } from './database.js';
import { Failure, reasonOf } from './failure.js';
import type { Config } from './user-files.js';

interface Session {
  executeQuery(query: { sql: string; parameters: unknown[] }): Promise<unknown>;
}

/** MikroORM's options for the database, over the user's own. */
export async function ormOptionsFor(
  { driver: [packageName, className], location }: Database,
  config: Config,
): Promise<Partial<Options>> {
  const exports = (await import(packageName)) as Record<string, Options['driver']>;
  return {
    ...config.orm,
    driver: exports[className],
    ...location,
    discovery: { warnWhenNoEntities: false, ...config.orm.discovery },
    ensureDatabase: false,
  };
}

/**
 * MySQL converts a TIMESTAMP to the session's zone, and MikroORM reads it as UTC. The module leaves this to an app, as it
 * would move the values that MikroORM has written so far, but a database that is served from its tables has none.
 */
export function sessionsInUtc({ orm: { onCreateConnection } }: Config): Partial<Options> {
  return {
    async onCreateConnection(session) {
      await onCreateConnection?.(session);
      await (session as Session).executeQuery({ sql: "set time_zone = '+00:00'", parameters: [] });
    },
  };
}

/** Works on the database without an app, over connections that are as secure as the app's. */
export async function withConnection<T>(
  database: Database,
  config: Config,
  work: (orm: MikroORM) => Promise<T>,
  entities: EntitySchema[] = [],
): Promise<T> {
  const orm = await MikroORM.init({ ...(await ormOptionsFor(database, config)), entities, entitiesTs: [] });
  try {
    await secureConnections(orm);
    return await work(orm);
  } catch (error) {
    if (error instanceof Failure || (error as Error).name === 'RefineConfigurationError') throw error;
    throw new Failure(`Cannot use the database: ${reasonOf(error)}.`, { cause: error });
  } finally {
    await orm.close(true).catch(() => {});
  }
}
