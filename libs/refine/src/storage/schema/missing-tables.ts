import type { MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { didYouMean } from '../../contract/suggest.js';
import { failureOf } from '../databases.js';
import { listed, nameOf, type UsedTable } from './used-tables.js';

export function isMissingDatabase(error: unknown): boolean {
  return failureOf(error) === 'missing-database';
}

export function missingDatabase({ config }: MikroORM): ConfigurationError {
  return new ConfigurationError(
    'MikroORM',
    `the server has no database "${config.get('dbName')}"`,
    'Check its name in `clientUrl` or `dbName`, or create it and run your migrations',
  );
}

/** Stops the boot if a table that is needed is not among those that exist. */
export async function requireTables(
  orm: MikroORM,
  tables: readonly UsedTable[],
  existing: readonly UsedTable[],
  listTables: () => Promise<{ name: string }[]>,
): Promise<void> {
  const absent = tables.filter((table) => table.needed && !existing.includes(table));
  if (absent.length === 0) return;
  const missing = absent.map(nameOf);
  const unused = (await listTables())
    .map(({ name }) => name)
    .filter((name) => !tables.some((table) => table.name === name));
  const mappings = absent
    .filter(({ name }) => !name.startsWith('refine_'))
    .slice(0, 10)
    .map(({ name, entities }) => `${[...entities.values()][0]} maps the table "${name}".${didYouMean(name, unused)} `);
  const own = missing.filter((name) => /(^|\.)refine_/.test(name));
  const fix = [
    existing.length === 0 && 'Check its name in `clientUrl` or `dbName`',
    own.length > 0 && 'For the refine_* tables, run the SQL that `npx nestjs-refine schema --database URL` prints',
    own.length < missing.length &&
      'Create your own tables before `app.init()` or `app.listen()`, or in a lifecycle hook',
  ]
    .filter(Boolean)
    .join('. ');
  throw new ConfigurationError(
    'MikroORM',
    `the database "${orm.config.get('dbName')}" lacks ${listed(missing)}`,
    `${fix}. ${mappings.join('')}If a table exists, grant the ORM's user privileges on it and on its schema`,
  );
}
