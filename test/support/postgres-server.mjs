// Plain JavaScript, so that scripts and the benchmark can import it on Node 20 with no build.
import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { constants, tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

const DEBIAN_FOLDER = '/usr/lib/postgresql';

/** Settings for data that nobody will miss. */
const THROWAWAY_SETTINGS = { fsync: 'off', synchronous_commit: 'off', full_page_writes: 'off' };

/**
 * The folder that holds PostgreSQL's server programs: from PATH, or else Debian's newest.
 *
 * @returns {string | undefined}
 */
export function findPostgresBinaries() {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.map((version) => join(DEBIAN_FOLDER, version, 'bin')),
  ];
  const initdb = folders.map((folder) => join(folder, 'initdb')).find((path) => existsSync(path));
  return initdb && dirname(realpathSync(initdb));
}

/**
 * Starts a new PostgreSQL in a temporary folder, on a free loopback port. `stop` ends it and removes the folder, and
 * so does the end of this process.
 *
 * @param {Record<string, string | number>} [settings] Lines for postgresql.conf.
 * @returns {Promise<{ url: string, port: number, dataDir: string, stop: () => void }>}
 */
export async function startPostgres(settings = {}) {
  const binaries = findPostgresBinaries();
  if (!binaries)
    throw new Error(
      "PostgreSQL's initdb is not on PATH. Install the server (Debian: postgresql), or set TEST_DATABASE_URL.",
    );

  const folder = mkdtempSync(join(tmpdir(), 'refine-postgres-'));
  const [dataDir, passwordFile, logFile] = [join(folder, 'data'), join(folder, 'password'), join(folder, 'log')];
  const owner = unprivilegedUser();
  const runOptions = { ...owner, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  const run = (program, args) => promisify(execFile)(join(binaries, program), ['-D', dataDir, ...args], runOptions);

  const stop = () => {
    process.off('exit', stop).off('SIGINT', exitOnSignal).off('SIGTERM', exitOnSignal);
    if (existsSync(join(dataDir, 'postmaster.pid'))) {
      execFileSync(join(binaries, 'pg_ctl'), ['-D', dataDir, '--silent', '--mode=immediate', 'stop'], runOptions);
    }
    rmSync(folder, { recursive: true, force: true });
  };
  const exitOnSignal = (signal) => process.exit(128 + constants.signals[signal]);
  process.on('exit', stop).on('SIGINT', exitOnSignal).on('SIGTERM', exitOnSignal);

  try {
    const password = randomBytes(16).toString('hex');
    writeFileSync(passwordFile, password);
    if (owner) for (const path of [folder, passwordFile]) chownSync(path, owner.uid, owner.gid);
    await run('initdb', [
      '--username=postgres',
      `--pwfile=${passwordFile}`,
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      '--no-sync',
    ]);

    const port = await freePort();
    const all = {
      listen_addresses: '127.0.0.1',
      port,
      unix_socket_directories: '',
      timezone: 'UTC',
      max_connections: 300,
      ...settings,
    };
    const lines = Object.entries(all).map(([name, value]) => `${name} = '${value}'\n`);
    writeFileSync(join(dataDir, 'postgresql.conf'), lines.join(''), { flag: 'a' });
    await run('pg_ctl', ['--log', logFile, '--wait', 'start']);

    return { url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, port, dataDir, stop };
  } catch (error) {
    const log = existsSync(logFile) ? readFileSync(logFile, 'utf8') : '';
    stop();
    throw new Error(`PostgreSQL did not start.\n${log}`, { cause: error });
  }
}

/**
 * The server at TEST_DATABASE_URL, or else a throwaway one.
 *
 * @returns {Promise<{ url: string, stop: () => void }>}
 */
export async function providePostgres() {
  const url = process.env.TEST_DATABASE_URL;
  return url ? { url, stop: () => {} } : startPostgres(THROWAWAY_SETTINGS);
}

/**
 * Runs one statement on a connection of its own.
 *
 * @param {string} connectionString
 * @param {string} statement
 */
export async function executeOn(connectionString, statement) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  try {
    await client.query(statement);
  } finally {
    await client.end();
  }
}

/** PostgreSQL refuses to run as root. */
export function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
