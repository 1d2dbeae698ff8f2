import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';
import { EXCEPTIONS } from './test/support/databases/exceptions.js';
import { DATABASE, MYSQL_FAMILY } from './test/support/databases/kind.mjs';

const hasServer = Boolean(process.env.TEST_DATABASE_URL);
const leftOut = EXCEPTIONS.filter(({ test }) => !test).map(({ file }) => file.replace(/\/$/, '/**'));
const ofOthers = ['sqlite', 'mysql', 'mongodb']
  .filter((folder) => folder !== (MYSQL_FAMILY ? 'mysql' : DATABASE))
  .map((folder) => `test/storage/${folder}/**`);

export default defineConfig({
  resolve: {
    alias: [
      // Vite would pick another build of it than Node gives to graphql-ws, and their classes would differ.
      { find: /^graphql$/, replacement: 'graphql/index.js' },
      {
        find: /^nestjs-refine\/client$/,
        replacement: fileURLToPath(new URL('libs/client/src/index.ts', import.meta.url)),
      },
      {
        find: /^nestjs-refine\/react$/,
        replacement: fileURLToPath(new URL('libs/client/src/hooks/index.ts', import.meta.url)),
      },
      {
        find: /^nestjs-refine\/testing$/,
        replacement: fileURLToPath(new URL('libs/testing/src/index.ts', import.meta.url)),
      },
      { find: /^#internals$/, replacement: fileURLToPath(new URL('libs/refine/src/internals.ts', import.meta.url)) },
      { find: /^nestjs-refine$/, replacement: fileURLToPath(new URL('libs/refine/src/index.ts', import.meta.url)) },
    ],
  },
  test: {
    include: ['libs/**/*.spec.ts', 'test/**/*.spec.ts'],
    exclude: [
      ...defaultExclude,
      ...ofOthers,
      ...(hasServer ? leftOut : ['**/*.server.spec.ts', '**/*.services.spec.ts']),
    ],
    // Node and Vite would each load a build of their own of react-router, with a context each.
    server: { deps: { inline: ['@refinedev/react-router'] } },
    globalSetup: [
      'test/support/databases/announce-exceptions.ts',
      ...(hasServer && DATABASE === 'postgres' ? ['test/consumers/install.ts'] : []),
    ],
    runner: 'test/support/databases/exceptions-runner.ts',
    setupFiles: ['test/support/setup.ts'],
    // A worker keeps Nest, MikroORM and PGlite loaded from file to file; setup.ts gives each file its own copy of our code.
    isolate: false,
    maxWorkers: Math.min(availableParallelism(), 4),
    silent: 'passed-only',
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
