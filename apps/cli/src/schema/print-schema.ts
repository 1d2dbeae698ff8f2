import { refineEntities } from 'nestjs-refine';
import type { Command } from '../command.js';
import { withConnection } from '../connection.js';
import { databaseOf } from '../database.js';
import { installedDatabase } from '../drivers.js';
import { keepStdoutClean, print } from '../output.js';
import { loadConfig } from '../user-files.js';

/** Prints the SQL that creates or upgrades the module's own tables. It reads no other table, and runs none of it. */
export async function printSchema(command: Command): Promise<void> {
  keepStdoutClean();
  const config = await loadConfig(command.config);
  const database = await installedDatabase(databaseOf(command), command, config);
  const { additionsTo } = await import('./tables.js');
  const { sql } = await withConnection(database, config, (orm) => additionsTo(orm, database), refineEntities);
  if (sql) await print(`${sql}\n`);
  else console.log('The tables of nestjs-refine are up to date.');
}
