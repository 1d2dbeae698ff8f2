// Plain JavaScript, so that scripts and the benchmark can import it on Node 20 with no build.
import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { databaseAt } from './databases/kind.mjs';
import { createServerFolder, findProgram, freePort, unprivilegedUser } from './servers.mjs';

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
  const initdb = findProgram(
    'initdb',
    versions.map((version) => join(DEBIAN_FOLDER, version, 'bin')),
  );
  return initdb && dirname(realpathSync(initdb));
}

/**
 * Starts a new PostgreSQL in a temporary folder, on a free loopback port. `stop` ends it and removes the folder, and
 * so does the end of this process. `kill` is a crash, and `restart` recovers from it on the same port.
 *
 * @param {Record<string, string | number>} [settings] Lines for postgresql.conf.
 * @returns {Promise<{ url: string, port: number, dataDir: string, stop: () => void, kill: () => void, restart: () => Promise<unknown> }>}
 */
export async function startPostgres(settings = {}) {
  const binaries = findPostgresBinaries();
  if (!binaries)
    throw new Error(
      "PostgreSQL's initdb is not on PATH. Install the server (Debian: postgresql), or set TEST_DATABASE_URL.",
    );

  const { folder, stop } = createServerFolder('postgres', () => {
    if (existsSync(join(dataDir, 'postmaster.pid'))) {
      execFileSync(join(binaries, 'pg_ctl'), ['-D', dataDir, '--silent', '--mode=immediate', 'stop'], runOptions);
    }
  });
  const [dataDir, passwordFile, logFile] = [join(folder, 'data'), join(folder, 'password'), join(folder, 'log')];
  const owner = unprivilegedUser();
  const runOptions = { ...owner, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  const run = (program, args) => promisify(execFile)(join(binaries, program), ['-D', dataDir, ...args], runOptions);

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
    const restart = () => run('pg_ctl', ['--log', logFile, '--wait', 'start']);
    await restart();

    return {
      url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`,
      port,
      dataDir,
      stop,
      kill: () => crash(dataDir),
      restart,
    };
  } catch (error) {
    const log = existsSync(logFile) ? readFileSync(logFile, 'utf8') : '';
    stop();
    throw new Error(`PostgreSQL did not start.\n${log}`, { cause: error });
  }
}

/** Sends SIGKILL to the server of a data folder and to each of its children, so that none gets to tidy up. */
function crash(dataDir) {
  const lockFile = join(dataDir, 'postmaster.pid');
  const server = parseInt(readFileSync(lockFile, 'utf8'));
  // Stopped, it starts no child that would be missed, and reaps none whose id could be reused.
  process.kill(server, 'SIGSTOP');
  const children = execFileSync('pgrep', ['-P', String(server)], { encoding: 'utf8' });
  for (const pid of [...children.trim().split('\n'), server]) process.kill(Number(pid), 'SIGKILL');
  // Where nothing reaps orphans, the lock would name a process that seems to live on.
  rmSync(lockFile);
}

/**
 * The PostgreSQL at TEST_DATABASE_URL, or else a throwaway one.
 *
 * @returns {Promise<{ url: string, stop: () => void }>}
 */
export async function providePostgres() {
  const url = process.env.TEST_DATABASE_URL;
  return url && databaseAt(url) === 'postgres' ? { url, stop: () => {} } : startPostgres(THROWAWAY_SETTINGS);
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
