import type { Exception } from './exceptions.js';

/** For one reason, parts of the names of tests, by file. */
const skip = (reason: string, files: Record<string, string[]>): Exception[] =>
  Object.entries(files).flatMap(([name, tests]) =>
    tests.map((test) => ({ file: `test/${name}.spec.ts`, test, reason })),
  );

/**
 * What does not apply to MongoDB. A reason is a row of docs/databases.md, or is about the test's own tooling.
 * test/storage/mongodb has the test of each refusal.
 */
export const MONGODB_EXCEPTIONS: Exception[] = [
  { file: 'test/query/reading-edges.spec.ts', reason: 'a composite key stops the boot' },
  { file: 'test/query/reports/edges.spec.ts', reason: 'a composite key stops the boot' },
  ...skip('a composite key stops the boot', {
    'resource/column-types': ['joins a composite key'],
    'core/operations/keys-and-owners': [
      "whose key holds the parent's",
      'the columns of such a key',
      'a primary key of several columns',
      'links a key above 2^53',
    ],
  }),
  ...skip('an entity with an expression stops the boot', {
    'resource/column-types': ['serves a view'],
    'features/export/export': ['exports a view'],
  }),
  ...skip('a formula stops the boot', { 'resource/column-types': ["the ORM's formulas"] }),
  ...skip('a check constraint stops the boot', { 'core/operations/batches': ['puts a broken one on its fields'] }),
  ...skip('there is no QueryBuilder', {
    'transports/hand-written/hand-written-routes': [
      'finds and builds',
      '/own/build',
      'joins the to-one relations',
      "the builder's own",
    ],
    'storage/orm-models': ['out of a QueryBuilder', 'out of its joins'],
  }),
  ...skip('moments have milliseconds', { 'query/filters': ['publishedAt=2026-03-01T23:59:59.999999Z'] }),
  ...skip('every number has the range of a double', { 'resource/column-types': ['refuses real 1e+39'] }),
  ...skip('MongoDB can read this pattern', {
    'query/filters': ['refuses (?<name>a)', 'refuses \\p{L}', 'refuses a{999}'],
  }),
  ...skip('relies on a foreign key to cascade a write that is made behind the module', {
    'features/files/files': ['deleted, orphaned and cascaded'],
  }),
  ...skip('has no RefineModule, which is what hands out serial keys', {
    'support/harness': ['serves HTTP', 'restarts sequences', 'reads and writes stored rows'],
  }),
];
