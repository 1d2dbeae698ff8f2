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
  ...leaveOut(
    "is about PostgreSQL's compiled store",
    'test/stores/differential.spec.ts',
    'test/stores/standing-aside.spec.ts',
  ),
  ...leaveOut('works with PostgreSQL and the servers around it', 'test/services/'),
  {
    file: 'test/support/harness.spec.ts',
    test: 'sorts by code point',
    reason: 'compares the settings of PGlite and PostgreSQL',
  },
  {
    file: 'test/support/harness.spec.ts',
    test: 'leaves nothing for the next',
    reason: "is about reusing PGlite's instances",
  },
];

/** The exceptions of this run's database. */
export const EXCEPTIONS: Exception[] = {
  postgres: [],
  sqlite: [...POSTGRES_ONLY, ...SQLITE_EXCEPTIONS],
  mariadb: [...POSTGRES_ONLY, ...MARIADB_EXCEPTIONS],
  mongodb: [...POSTGRES_ONLY, ...MONGODB_EXCEPTIONS],
}[DATABASE];
