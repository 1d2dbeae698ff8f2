import type { Command } from '../command.js';
import { withConnection } from '../connection.js';
import type { Database } from '../database.js';
import { Failure } from '../failure.js';
import { readTables, schemaSetIn } from '../introspection/read-tables.js';
import type { Config } from '../user-files.js';
import { buildModel } from './build-model.js';
import type { EntityModel } from './entity-model.js';

/** The entities of a live database. It prints what is hidden, left out or read-only. */
export async function readModel(command: Command, database: Database, config: Config): Promise<EntityModel[]> {
  const notes: string[] = [];
  const entities = await withConnection(database, config, async (orm) => {
    const tables = await readTables(orm, database, command, notes);
    const platform = orm.em.getPlatform();
    const options = {
      readOnly: command.readOnly,
      reveal: command.reveal,
      defaultSchema: schemaSetIn(orm) ? undefined : platform.getDefaultSchemaName(),
      returnsDefaults: platform.usesReturningStatement(),
      quote: (name: string): string => platform.quoteIdentifier(name),
    };
    return buildModel(tables, options, notes);
  });
  for (const note of notes.sort()) console.log(note);
  if (entities.length === 0) throw new Failure('The database has no table or view that can be served.');
  return entities;
}
