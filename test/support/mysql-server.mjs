import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { startServer } from './servers.mjs';

/** Settings for data that nobody will miss. */
const THROWAWAY_SETTINGS = [
  '--skip-log-bin',
  '--performance-schema=0',
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-flush-method=nosync',
  '--innodb-doublewrite=0',
  '--innodb-file-per-table=0',
];

/** Debian's `mysqld` is MariaDB, so the first on the PATH may not be MySQL's. */
function findMySql() {
  const path = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'mysqld'))
    .find((each) => existsSync(each) && !execFileSync(each, ['--version']).includes('MariaDB'));
  if (!path) throw new Error("MySQL's mysqld is not on PATH. Install it (conda-forge: mysql-server).");
  return path;
}

/**
 * Starts a new MySQL in a temporary folder, on a free loopback port.
 *
 * @param {string[]} [settings] More of the server's arguments.
 * @param {string} [grantOption] The end of the statement that grants its user everything.
 * @returns {Promise<{ url: string, port: number, stop: () => void }>}
 */
export async function startMySql(settings = [], grantOption = '') {
  const program = findMySql();
  const password = randomBytes(16).toString('hex');
  const server = await startServer({
    name: 'MySQL',
    program,
    install: 'conda-forge: mysql-server',
    readyText: 'ready for connections',
    async prepare(folder, port) {
      const own = ['--no-defaults', `--datadir=${join(folder, 'data')}`, `--user=${userInfo().username}`];
      await promisify(execFile)(program, [...own, '--initialize-insecure', ...THROWAWAY_SETTINGS]);
      const initFile = join(folder, 'init.sql');
      writeFileSync(
        initFile,
        `create user tests@'127.0.0.1' identified by '${password}';\ngrant all on *.* to tests@'127.0.0.1' ${grantOption};\n`,
      );
      return [
        ...own,
        ...THROWAWAY_SETTINGS,
        `--init-file=${initFile}`,
        `--socket=${join(folder, 'socket')}`,
        '--mysqlx=0',
        '--bind-address=127.0.0.1',
        `--port=${port}`,
        '--skip-name-resolve',
        ...settings,
      ];
    },
  });
  return { ...server, url: `mysql://tests:${password}@127.0.0.1:${server.port}` };
}
