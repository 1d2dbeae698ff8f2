import { type EntitySchema, MikroORM, type Options } from '@mikro-orm/core';
import { secureConnections } from '#internals';
import type { Database } from './database.js';
import { Failure, reasonOf } from './failure.js';
import type { Config } from './user-files.js';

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
