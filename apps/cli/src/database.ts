import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Options } from '@mikro-orm/core';
import type { Command } from './command.js';
import { Failure, reasonOf } from './failure.js';

type Kind = 'postgres' | 'mysql' | 'sqlite' | 'mongodb';
type Driver = readonly [packageName: string, className: string, kind: Kind];

export interface Database {
  kind: Kind;
  driver: Driver;
  /** Where the data is, in MikroORM's options. */
  location: Partial<Options>;
}

const PGLITE: Driver = ['@mikro-orm/pglite', 'PgliteDriver', 'postgres'];
const POSTGRES: Driver = ['@mikro-orm/postgresql', 'PostgreSqlDriver', 'postgres'];
const LIBSQL: Driver = ['@mikro-orm/libsql', 'LibSqlDriver', 'sqlite'];
const MONGODB: Driver = ['@mikro-orm/mongodb', 'MongoDriver', 'mongodb'];
export const MYSQL: Driver = ['@mikro-orm/mysql', 'MySqlDriver', 'mysql'];
export const MARIADB: Driver = ['@mikro-orm/mariadb', 'MariaDbDriver', 'mysql'];
const DRIVERS = new Map<string, Driver>([
  ['postgres', POSTGRES],
  ['postgresql', POSTGRES],
  ['mysql', MYSQL],
  ['mariadb', MARIADB],
  ['mongodb', MONGODB],
  ['mongodb+srv', MONGODB],
  ['sqlite', LIBSQL],
]);

export const [EMBEDDED_DRIVER] = PGLITE;

/** For each other driver, a URL that chooses it where nothing connects. */
export const PLACEHOLDER_URLS = [...DRIVERS].map(([scheme, [packageName]]): [driver: string, url: string] => [
  packageName,
  scheme === 'sqlite' ? 'sqlite::memory:' : `${scheme}://127.0.0.1/unused`,
]);

const embeddedFolderOf = ({ data }: Command): string => join(data, 'postgres');

/** No message repeats the URL, which may hold a password. */
export function databaseOf(command: Command): Database {
  const url = command.database;
  if (!url) return { kind: 'postgres', driver: PGLITE, location: { dbName: embeddedFolderOf(command) } };

  const [, scheme = '', rest = ''] = /^([\w+]+):(?:\/\/)?(.*)$/.exec(url) ?? [];
  const driver = DRIVERS.get(scheme);
  if (!driver) throw new Failure(`--database takes a URL whose scheme is one of ${[...DRIVERS.keys()].join(', ')}.`);
  const [, , kind] = driver;
  if (kind === 'mongodb' && command.name === 'schema')
    throw new Failure('MongoDB takes no SQL. `serve FILE --update-schema` adds the missing collections and indexes.');
  if (kind === 'mongodb' && !command.file)
    throw new Failure('MongoDB has no schema to read. Write its entities in a file, and serve that.');
  if (scheme === 'sqlite') {
    if (!rest) throw new Failure('--database must name a file, as in sqlite:blog.db.');
    if (!command.file && !existsSync(rest)) throw new Failure(`There is no database at ${rest}.`);
    if (command.name === 'serve' && !command.updateSchema && !existsSync(rest))
      throw new Failure(`There is no database at ${rest}. Add --update-schema to create it.`);
    return { kind, driver, location: { dbName: rest } };
  }
  if (!/^[^/]+\/[^?]/.test(rest) || (driver !== MONGODB && !URL.canParse(url)))
    throw new Failure(`--database must name a host and a database, as in ${scheme}://user@127.0.0.1/blog.`);
  return { kind, driver, location: { clientUrl: url } };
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
