// `npm run test:newest-orm [-- arguments of test:services]`: the behaviour tests in a copy of the checkout, with the newest
// MikroORM that the peer range admits. The checkout itself has the lowest.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import manifest from '../package.json' with { type: 'json' };
import { shell } from './processes.mjs';

const CHECKOUT = dirname(dirname(fileURLToPath(import.meta.url)));
const CORE = '@mikro-orm/core';
/** It may lag behind the other packages, and then runs on their version. */
const PGLITE = '@mikro-orm/pglite';
/** The tests must use the very copies that MikroORM's drivers bring. */
const CLIENTS = ['pg', 'mysql2', 'mongodb'];
/** Long runs that are about the manual, the starter, clients, load or the parsing of requests, and not about the ORM. */
const LEFT_OUT = [
  'libs/**',
  'test/docs/docs.spec.ts',
  'test/apps/cli/**',
  'test/apps/frontend.*',
  'test/client/**',
  'test/testing/runners.*',
  'test/transports/openapi/**',
  'test/features/graphql/server/**',
  'test/features/import/*.server.*',
  'test/features/files/s3.*',
  'test/features/instances/**',
  'test/transports/http/malformed/**',
  'test/limits/worst-requests.*',
  'test/features/live/two-instances.*',
];

const range = manifest.peerDependencies[CORE];
const lowest = manifest.devDependencies[CORE];
assert.equal(range, `^${lowest}`, 'The checkout must have the lowest MikroORM that the peer range admits');

// MikroORM's packages need equal versions.
const packages = Object.keys(manifest.devDependencies).filter(
  (name) => name.startsWith('@mikro-orm/') && manifest.devDependencies[name] === lowest && name !== PGLITE,
);
const published = await Promise.all(
  packages.map(async (name) => [JSON.parse(await shell(`npm view '${name}@${range}' version --json`))].flat()),
);
const newest = published[0]
  .filter((version) => published.every((versions) => versions.includes(version)))
  .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
  .at(-1);

const copy = mkdtempSync(join(tmpdir(), 'refine-newest-orm-'));
process.on('exit', () => rmSync(copy, { recursive: true, force: true }));
const files = (await shell('git ls-files -z --cached --others --exclude-standard', CHECKOUT)).split('\0');
for (const file of [...files.filter(Boolean), 'dist'])
  if (existsSync(join(CHECKOUT, file))) cpSync(join(CHECKOUT, file), join(copy, file), { recursive: true });

const devDependencies = { ...manifest.devDependencies, ...Object.fromEntries(packages.map((name) => [name, newest])) };
for (const name of CLIENTS) delete devDependencies[name];
const overrides = { ...manifest.overrides, [PGLITE]: { [CORE]: newest, '@mikro-orm/sql': newest } };
writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, devDependencies, overrides }));
// Without their entries, npm chooses these packages afresh, and keeps all others as they are locked.
const lock = JSON.parse(readFileSync(join(copy, 'package-lock.json'), 'utf8'));
const chosenAfresh = new RegExp(`node_modules/(@mikro-orm|kysely|${CLIENTS.join('|')})(/|$)`);
for (const path of Object.keys(lock.packages)) if (chosenAfresh.test(path)) delete lock.packages[path];
writeFileSync(join(copy, 'package-lock.json'), JSON.stringify(lock));
await shell('npm install --ignore-scripts --no-audit --no-fund', copy);

const { version } = JSON.parse(readFileSync(join(copy, 'node_modules', CORE, 'package.json'), 'utf8'));
assert.equal(version, newest);
console.log(`MikroORM ${version}`);
console.log(`Left out: ${LEFT_OUT.join(', ')}`);
const options = [...process.argv.slice(2), ...LEFT_OUT.map((files) => `--exclude=${files}`)];
const tests = spawnSync('npm', ['run', 'test:services', '--', ...options], {
  cwd: copy,
  stdio: 'inherit',
});
process.exitCode = tests.status ?? 1;
