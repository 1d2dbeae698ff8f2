// `npm run test:services [-- vitest arguments]`: the tests, on a real PostgreSQL.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { providePostgres } from './postgres-server.mjs';

const vitest = fileURLToPath(new URL('vitest.mjs', import.meta.resolve('vitest/package.json')));

const postgres = await providePostgres();
const tests = spawn(process.execPath, [vitest, 'run', ...process.argv.slice(2)], {
  stdio: 'inherit',
  env: { ...process.env, TEST_DATABASE_URL: postgres.url },
});
process.on('exit', () => tests.kill());

const [code] = await once(tests, 'exit');
postgres.stop();
process.exitCode = code ?? 1;
