import type { MikroORM } from '@mikro-orm/core';
import { refineEntities } from 'nestjs-refine';
import type { Command } from '../command.js';
import type { Database } from '../database.js';
import { Failure, reasonOf } from '../failure.js';
import { missingCollections } from './collections.js';
import type { Missing } from './missing.js';

/** How PostgreSQL and MariaDB say it. */
const NO_DATABASE = ['3D000', 'ER_BAD_DB_ERROR'];

/** Makes sure that the database has what the entities need, as far as the command allows. Gives what it added. */
export async function prepareSchema(orm: MikroORM, database: Database, command: Command): Promise<string[]> {
  const { file, updateSchema } = command;
  // The modules for SQL are loaded on use, because an app on MongoDB does not have @mikro-orm/sql.
  if (!command.database) {
    const { followEntities } = await import('./embedded.js');
    return explain('The embedded database was left as it was', () => followEntities(orm));
  }

  const missing = await explain('Cannot use the database', async (): Promise<Missing> => {
    if (database.kind === 'mongodb') return missingCollections(orm);
    if (updateSchema && file) await orm.schema.ensureDatabase();
    // Entities that were read from the tables need nothing, so then only the module's own tables are looked at.
    return (await import('./tables.js')).additionsTo(orm, database, file ? undefined : isOwnTable);
  });
  if (updateSchema) {
    await explain('Cannot update the schema', () => missing.add());
    return [...missing.needed, ...missing.indexes];
  }
  if (missing.needed.length === 0) return [];
  throw new Failure(
    `The database lacks ${missing.needed.join(', ')}. ${adviceFor(missing, database)}, or add --update-schema.`,
  );
}

function adviceFor({ needed, mappings = [] }: Missing, { kind }: Database): string {
  if (kind !== 'mongodb' && needed.every((name) => name.includes(' refine_')))
    return 'Run the SQL that `nestjs-refine schema` prints';
  if (mappings.length === 0) return 'Migrate it';
  return `${mappings.join(' ')} Correct the property's \`fieldName\`. If the column is new, migrate the database`;
}

function isOwnTable(name: string): boolean {
  return refineEntities.some(({ meta }) => meta.tableName === name);
}

async function explain<T>(outcome: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const hint = NO_DATABASE.includes((error as { code?: string }).code!) ? ' Add --update-schema to create it.' : '';
    throw new Failure(`${outcome}: ${reasonOf(error)}.${hint}`, { cause: error });
  }
}
