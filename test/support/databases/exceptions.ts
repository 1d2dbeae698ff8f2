import { readdirSync } from 'node:fs';
import { DATABASE } from './kind.mjs';
import { MYSQL_EXCEPTIONS } from './mysql-exceptions.js';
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

const filesIn = (folder: string): string[] =>
  readdirSync(new URL(`../../../${folder}`, import.meta.url), { withFileTypes: true })
    .filter(({ name }) => name !== 'node_modules')
    .flatMap((entry) => (entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : `${folder}/${entry.name}`));

const SERVICE_TESTS = filesIn('test').filter((path) => path.endsWith('.services.spec.ts'));

/** What the run on PostgreSQL covers for all. */
const POSTGRES_ONLY: Exception[] = [
  ...leaveOut(
    'asks nothing of the database',
    'libs/',
    'test/apps/admin/',
    'test/apps/cli/naming.spec.ts',
    'test/client/client-page-url.spec.ts',
    'test/client/messages.spec.ts',
    'test/client/tab-identity.spec.ts',
    'test/docs/reference.spec.ts',
    'test/features/admin/admin.spec.ts',
    'test/import-rules.spec.ts',
    'test/module-options.spec.ts',
    'test/resource/boot-errors.spec.ts',
    'test/transports/openapi/',
  ),
  ...leaveOut('runs the demo, which is on PostgreSQL', 'test/apps/demo.spec.ts', 'test/docs/docs.spec.ts'),
  ...leaveOut('runs the invoicing example, which is on PostgreSQL', 'test/apps/invoicing.spec.ts'),
  ...leaveOut(
    "is about PostgreSQL's compiled store",
    'test/storage/postgres/differential.spec.ts',
    'test/storage/postgres/known-settings.spec.ts',
    'test/storage/postgres/standing-aside.spec.ts',
  ),
  ...leaveOut("reads PostgreSQL's catalog", 'test/storage/postgres/index-advisor.spec.ts'),
  ...leaveOut('loads tables and rows that were dumped from PostgreSQL', 'test/stored-formats/version-1.spec.ts'),
  ...leaveOut('runs once, with PostgreSQL and the servers or processes around it', ...SERVICE_TESTS),
  skip('test/support/harness.spec.ts', 'sorts by code point', 'compares the settings of PGlite and PostgreSQL'),
  skip('test/support/harness.spec.ts', 'leaves nothing for the next', "is about reusing PGlite's instances"),
  skip('test/storage/concurrent-writes.server.spec.ts', 'any step of a nested batch', 'its faults come from PL/pgSQL'),
  skip('test/query/search.spec.ts', 'search in a tsvector', "the column type is PostgreSQL's"),
  skip('test/features/files/files.spec.ts', 'row-level security', "the feature is PostgreSQL's"),
  skip('test/storage/orm-models.spec.ts', 'lacks the schema of its root', "schemas are PostgreSQL's"),
  skip('test/query/sorting-and-pages.spec.ts', "the planner's estimate", "it relies on PostgreSQL's statistics"),
];

const SQL_ONLY = leaveOut(
  'is written for SQL databases',
  'test/storage/parent-locks.server.spec.ts',
  'test/storage/same-answers.server.spec.ts',
  'test/storage/statement-limit.server.spec.ts',
  'test/storage/isolation.spec.ts',
  'test/storage/skipped-writes.spec.ts',
  'test/storage/triggers.spec.ts',
  'test/features/replicas/replicas.server.spec.ts',
  'test/storage/missing-columns.spec.ts',
  'test/storage/unusual-types.spec.ts',
);

/** The exceptions of this run's database. */
export const EXCEPTIONS: Exception[] = {
  postgres: [],
  sqlite: [...POSTGRES_ONLY, ...SQLITE_EXCEPTIONS],
  mariadb: [...POSTGRES_ONLY, ...MYSQL_EXCEPTIONS],
  mysql: [...POSTGRES_ONLY, ...MYSQL_EXCEPTIONS],
  mongodb: [...POSTGRES_ONLY, ...SQL_ONLY, ...MONGODB_EXCEPTIONS],
}[DATABASE];
