import { readdirSync } from 'node:fs';
import { DATABASE } from './kind.mjs';
import { MARIADB_EXCEPTIONS } from './mariadb-exceptions.js';
import { MONGODB_EXCEPTIONS } from './mongodb-exceptions.js';
import { SQLITE_EXCEPTIONS } from './sqlite-exceptions.js';

/** Tests that do not run on a database. The run prints each entry, and fails on one that matches nothing. */
export interface Exception {
  /** A test file, from the root of the repository. Without `test`, it may be a folder that ends in a slash. */
  file: string;
  /** A part of the full name, `suite > test`. Without it, the whole file is left out. */
  test?: string;
  reason: string;
}

const leaveOut = (reason: string, ...files: string[]): Exception[] => files.map((file) => ({ file, reason }));
const skip = (file: string, test: string, reason: string): Exception => ({ file, test, reason });

/** All of them but the malformed requests, which every database must stand. */
const SERVICE_TESTS = readdirSync(new URL('../../services', import.meta.url), { withFileTypes: true })
  .filter(({ name }) => name !== 'malformed')
  .map((entry) => `test/services/${entry.name}${entry.isDirectory() ? '/' : ''}`);

/** What the run on PostgreSQL covers for all. */
const POSTGRES_ONLY: Exception[] = [
  ...leaveOut(
    'asks nothing of the database',
    'libs/',
    'test/admin.spec.ts',
    'test/boot-errors.spec.ts',
    'test/openapi.spec.ts',
  ),
  ...leaveOut('runs the demo, which is on PostgreSQL', 'test/demo.spec.ts', 'test/docs.spec.ts'),
  ...leaveOut('runs the invoicing example, which is on PostgreSQL', 'test/invoicing.spec.ts'),
  ...leaveOut(
    "is about PostgreSQL's compiled store",
    'test/stores/differential.spec.ts',
    'test/stores/standing-aside.spec.ts',
  ),
  ...leaveOut("reads PostgreSQL's catalog", 'test/stores/index-advisor.spec.ts'),
  ...leaveOut('loads tables and rows that were dumped from PostgreSQL', 'test/stored-formats/'),
  ...leaveOut('runs once, with PostgreSQL and the servers or processes around it', ...SERVICE_TESTS),
  skip('test/support/harness.spec.ts', 'sorts by code point', 'compares the settings of PGlite and PostgreSQL'),
  skip('test/support/harness.spec.ts', 'leaves nothing for the next', "is about reusing PGlite's instances"),
  skip('test/databases/concurrent-writes.spec.ts', 'any step of a nested batch', 'its faults come from PL/pgSQL'),
  skip('test/search.spec.ts', 'search in a tsvector', "the column type is PostgreSQL's"),
  skip('test/files.spec.ts', 'row-level security', "the feature is PostgreSQL's"),
  skip('test/orm-models.spec.ts', 'lacks the schema of its root', "schemas are PostgreSQL's"),
  skip('test/sorting-and-pages.spec.ts', "the planner's estimate", "it relies on PostgreSQL's statistics"),
];

const SQL_ONLY = leaveOut(
  'is written for SQL databases',
  'test/databases/parent-locks.spec.ts',
  'test/databases/same-answers.spec.ts',
  'test/databases/statement-limit.spec.ts',
  'test/writes/isolation.spec.ts',
  'test/writes/skipped-writes.spec.ts',
);

/** The exceptions of this run's database. */
export const EXCEPTIONS: Exception[] = {
  postgres: [],
  sqlite: [...POSTGRES_ONLY, ...SQLITE_EXCEPTIONS],
  mariadb: [...POSTGRES_ONLY, ...MARIADB_EXCEPTIONS],
  mongodb: [...POSTGRES_ONLY, ...SQL_ONLY, ...MONGODB_EXCEPTIONS],
}[DATABASE];
