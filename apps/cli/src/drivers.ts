import { Utils } from '@mikro-orm/core';
import { isInstalled } from '#internals';
import type { Command } from './command.js';
import { withConnection } from './connection.js';
import { type Database, MARIADB, MYSQL } from './database.js';
import { Failure } from './failure.js';
import type { Config } from './user-files.js';

/** The database, with a driver that is installed. `alsoMissing` are other packages that the command lacks. */
export async function installedDatabase(
  named: Database,
  command: Command,
  config: Config,
  alsoMissing: readonly string[] = [],
): Promise<Database> {
  const asksServer = named.driver === MYSQL && (command.name === 'serve' || !command.file);
  const database = asksServer ? await withServersDriver(named, config) : named;
  const [driver] = database.driver;
  // MikroORM's packages must all have the same version.
  const missing = [...(isInstalled(driver) ? [] : [`${driver}@${Utils.getORMVersion()}`]), ...alsoMissing];
  if (missing.length > 0)
    throw new Failure(`A package is missing. Run \`npm install --save-exact ${missing.join(' ')}\`.`);
  return database;
}

/** A `mysql://` URL is just as usual for MariaDB, and either driver can ask the server what it is. */
async function withServersDriver(database: Database, config: Config): Promise<Database> {
  const driver = [MYSQL, MARIADB].find(([packageName]) => isInstalled(packageName));
  if (!driver) return database;
  const version = await withConnection({ ...database, driver }, config, async (orm) =>
    JSON.stringify(await orm.em.getConnection().execute('select version()')),
  );
  return { ...database, driver: version.includes('MariaDB') ? MARIADB : MYSQL };
}
