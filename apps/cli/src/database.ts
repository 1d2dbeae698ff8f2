import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Options } from '@mikro-orm/core';
import type { Command } from './command.js';
import { Failure, reasonOf } from './failure.js';

type Driver = readonly [packageName: string, className: string];

export interface Database {
  driver: Driver;
  /** Where the data is, in MikroORM's options. */
  location: Partial<Options>;
}

const PGLITE: Driver = ['@mikro-orm/pglite', 'PgliteDriver'];
const POSTGRES: Driver = ['@mikro-orm/postgresql', 'PostgreSqlDriver'];
const LIBSQL: Driver = ['@mikro-orm/libsql', 'LibSqlDriver'];
const MONGODB: Driver = ['@mikro-orm/mongodb', 'MongoDriver'];
const DRIVERS = new Map<string, Driver>([
  ['postgres', POSTGRES],
  ['postgresql', POSTGRES],
  ['mariadb', ['@mikro-orm/mariadb', 'MariaDbDriver']],
  ['mongodb', MONGODB],
  ['mongodb+srv', MONGODB],
  ['sqlite', LIBSQL],
]);

const embeddedFolderOf = ({ data }: Command): string => join(data, 'postgres');

/** No message repeats the URL, which may hold a password. */
export function databaseOf(command: Command): Database {
  const url = command.database;
  if (!url) return { driver: PGLITE, location: { dbName: embeddedFolderOf(command) } };

  const [, scheme = '', rest = ''] = /^([\w+]+):(?:\/\/)?(.*)$/.exec(url) ?? [];
  const driver = DRIVERS.get(scheme);
  if (!driver) throw new Failure(`--database takes a URL whose scheme is one of ${[...DRIVERS.keys()].join(', ')}.`);
  if (scheme === 'sqlite') {
    if (!rest) throw new Failure('--database must name a file, as in sqlite:blog.db.');
    if (command.name === 'serve' && !command.updateSchema && !existsSync(rest))
      throw new Failure(`There is no database at ${rest}. Add --update-schema to create it.`);
    return { driver, location: { dbName: rest } };
  }
  if (!/^[^/]+\/[^?]/.test(rest) || (driver !== MONGODB && !URL.canParse(url)))
    throw new Failure(`--database must name a host and a database, as in ${scheme}://user@127.0.0.1/blog.`);
  return { driver, location: { clientUrl: url } };
}

/** Keeps the embedded database to this process until it ends. Two at once would corrupt its files. */
export function claimEmbeddedDatabase(command: Command): void {
  const lock = `${embeddedFolderOf(command)}.pid`;
  try {
    mkdirSync(command.data, { recursive: true });
    if (existsSync(lock) && !isAnotherProcess(Number(readFileSync(lock, 'utf8')))) rmSync(lock);
    writeFileSync(lock, String(process.pid), { flag: 'wx' });
  } catch (error) {
    throw new Failure(
      existsSync(lock)
        ? `The process named in ${lock} is using the embedded database. Stop it, or give another --data.`
        : `Cannot keep data in ${command.data}: ${reasonOf(error)}.`,
    );
  }
  process.on('exit', () => rmSync(lock, { force: true }));
}

function isAnotherProcess(pid: number): boolean {
  try {
    // In a container, each start has the same id.
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
