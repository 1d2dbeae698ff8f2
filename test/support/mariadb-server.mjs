import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startServer } from './servers.mjs';

/** What Debian's package sets. Its collation ignores case and accents. */
const USUAL_SETTINGS = ['--character-set-server=utf8mb4', '--collation-server=utf8mb4_general_ci'];

/** Settings for data that nobody will miss. */
const THROWAWAY_SETTINGS = [
  '--debug-no-sync',
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-flush-method=nosync',
  '--innodb-doublewrite=0',
  '--innodb-file-per-table=0',
];

/**
 * Starts a new MariaDB in a temporary folder, on a free loopback port.
 *
 * @param {string[]} [settings] More of the server's arguments.
 * @param {string} [grantOption] The end of the statement that makes its user.
 * @returns {Promise<{ url: string, port: number, stop: () => void }>}
 */
export async function startMariaDb(settings = [], grantOption = '') {
  const password = randomBytes(16).toString('hex');
  const server = await startServer({
    name: 'MariaDB',
    program: 'mariadbd',
    install: 'Debian: mariadb-server',
    readyText: 'ready for connections',
    async prepare(folder, port) {
      const own = ['--no-defaults', `--datadir=${join(folder, 'data')}`, `--user=${userInfo().username}`];
      await promisify(execFile)('mariadb-install-db', [...own, '--skip-test-db', ...THROWAWAY_SETTINGS]);
      const initFile = join(folder, 'init.sql');
      writeFileSync(initFile, `grant all on *.* to tests@'127.0.0.1' identified by '${password}' ${grantOption};\n`);
      return [
        ...own,
        ...USUAL_SETTINGS,
        ...THROWAWAY_SETTINGS,
        `--init-file=${initFile}`,
        `--socket=${join(folder, 'socket')}`,
        '--bind-address=127.0.0.1',
        `--port=${port}`,
        '--skip-name-resolve',
        ...settings,
      ];
    },
  });
  return { ...server, url: `mariadb://tests:${password}@127.0.0.1:${server.port}` };
}
