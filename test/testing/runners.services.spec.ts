import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, it, vi } from 'vitest';
import { useProject } from '../apps/cli/project.js';
import { CONSUMERS } from '../consumers/install.js';
import { blocksOf } from '../support/manual.js';

vi.setConfig({ testTimeout: 240_000 });

const JEST = ['--experimental-vm-modules', join(CONSUMERS, 'node_modules/jest/bin/jest.js'), '--no-cache'];
const VITEST = [resolve(import.meta.dirname, '../../node_modules/vitest/vitest.mjs'), 'run'];

// These two are as `nest new` writes them.
const JEST_CONFIG = {
  moduleFileExtensions: ['js', 'json', 'ts'],
  testRegex: '.*\\.spec\\.ts$',
  transform: { '^.+\\.(t|j)s$': 'ts-jest' },
  testEnvironment: 'node',
};
const compilerOptions = {
  module: 'nodenext',
  moduleResolution: 'nodenext',
  isolatedModules: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  target: 'ES2023',
  strict: true,
};

const project = useProject();
beforeAll(() => {
  project.link('vitest');
  symlinkSync(join(CONSUMERS, 'node_modules/ts-jest'), join(project.folder, 'node_modules/ts-jest'));
});

/** Runs the manual's app and its test in a project of their own, and gives what the runner prints. */
async function runManual(folder: string, manifest: object, args: string[], adapt = (code: string) => code) {
  project.write(`${folder}/package.json`, JSON.stringify(manifest));
  project.write(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions }));
  for (const { code } of blocksOf('docs/testing.md')) {
    const path = /^\/\/ (src\/\S+)/.exec(code)?.[1];
    if (path) project.write(`${folder}/${path}`, adapt(code));
  }
  // A test that used the app's own database would fail, as this one does not exist.
  const DATABASE_URL = process.env.TEST_DATABASE_URL!.replace(/\/[^/]*$/, '/not_there');
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
    cwd: join(project.folder, folder),
    env: { NO_COLOR: '1', DATABASE_URL, MIKRO_ORM_CLIENT_URL: DATABASE_URL },
  });
  return stdout + stderr;
}

const withGlobals = (code: string) => code.replace(/.*from 'vitest';\n/, '');

it('runs the example of the manual under Vitest', async () => {
  expect(await runManual('vitest', { type: 'module' }, VITEST)).toMatch(/Tests +1 passed \(1\)/);
});

it('runs it under Jest in an ESM project', async () => {
  const jest = {
    ...JEST_CONFIG,
    extensionsToTreatAsEsm: ['.ts'],
    transform: { '^.+\\.ts$': ['ts-jest', { useESM: true }] },
    moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  };
  expect(await runManual('esm', { type: 'module', jest }, JEST, withGlobals)).toMatch(/Tests: +1 passed, 1 total/);
});

it("runs it under Nest's own set-up of Jest, on a Node whose Jest can require an ES module", async () => {
  const asCommonJs = (code: string) => withGlobals(code).replaceAll(".js';", "';");
  const run = runManual('commonjs', { jest: JEST_CONFIG }, JEST, asCommonJs);
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major! * 100 + minor! >= 2409) expect(await run).toMatch(/Tests: +1 passed, 1 total/);
  else await expect(run).rejects.toThrow('Must use import to load ES Module');
});
