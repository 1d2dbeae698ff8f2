// `npm run test:services [-- --database NAME] [vitest arguments]`: the tests, on each real database in turn.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { databaseAt } from './databases/kind.mjs';
import { startMariaDb } from './mariadb-server.mjs';
import { startMongoDb } from './mongodb-server.mjs';
import { startMySql } from './mysql-server.mjs';
import { providePostgres } from './postgres-server.mjs';

const STARTERS = {
  postgres: providePostgres,
  sqlite: () => ({ url: 'sqlite:', stop: () => {} }),
  mariadb: startMariaDb,
  mysql: startMySql,
  mongodb: startMongoDb,
};
const BY_DEFAULT = ['postgres', 'sqlite', 'mariadb', 'mysql', 'mongodb'];

const vitest = fileURLToPath(new URL('vitest.mjs', import.meta.resolve('vitest/package.json')));

async function passesOn(database, vitestArguments) {
  console.log(`\n==> The tests on ${database}`);
  const url = process.env.TEST_DATABASE_URL;
  const server = url && databaseAt(url) === database ? { url, stop: () => {} } : await STARTERS[database]();
  const tests = spawn(process.execPath, [vitest, 'run', ...vitestArguments], {
    stdio: 'inherit',
    env: { ...process.env, TEST_DATABASE_URL: server.url },
  });
  process.on('exit', () => tests.kill());
  const [code] = await once(tests, 'exit');
  server.stop();
  return code === 0;
}

const args = process.argv.slice(2);
const databases = args.includes('--database') ? [args.splice(args.indexOf('--database'), 2)[1]] : BY_DEFAULT;
if (!Object.hasOwn(STARTERS, databases[0])) throw new Error(`--database takes ${Object.keys(STARTERS).join(', ')}.`);

// It stops at the first database that fails, so that the end of the output tells what failed.
for (const database of databases) {
  if (await passesOn(database, args)) continue;
  console.error(`\nThe tests failed on ${database}.`);
  process.exitCode = 1;
  break;
}
