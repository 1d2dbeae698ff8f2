import type { MikroORM } from '@mikro-orm/core';
import type { Command } from '../command.js';
import { Failure, reasonOf } from '../failure.js';
import { missingCollections } from './collections.js';
import type { Missing } from './missing.js';

/** How PostgreSQL and MariaDB say it. */
const NO_DATABASE = ['3D000', 'ER_BAD_DB_ERROR'];

/** Makes sure that the database has what the entities need, as far as the command allows. Gives what it added. */
export async function prepareSchema(orm: MikroORM, { database, updateSchema }: Command): Promise<string[]> {
  // The modules for SQL are loaded on use, because an app on MongoDB does not have @mikro-orm/sql.
  if (!database) {
    const { followEntities } = await import('./embedded.js');
    return explain('The embedded database was left as it was', () => followEntities(orm));
  }

  const missing = await explain('Cannot use the database', async (): Promise<Missing> => {
    if (database.startsWith('mongodb')) return missingCollections(orm);
    if (updateSchema) await orm.schema.ensureDatabase();
    return (await import('./tables.js')).missingFromTables(orm);
  });
  if (updateSchema) {
    await explain('Cannot update the schema', () => missing.add());
    return [...missing.needed, ...missing.indexes];
  }
  if (missing.needed.length > 0)
    throw new Failure(`The database lacks ${missing.needed.join(', ')}. Migrate it, or add --update-schema.`);
  return [];
}

async function explain<T>(outcome: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const hint = NO_DATABASE.includes((error as { code?: string }).code!) ? ' Add --update-schema to create it.' : '';
    throw new Failure(`${outcome}: ${reasonOf(error)}.${hint}`, { cause: error });
  }
}
