import type { Exception } from './exceptions.js';

const FIFTEEN_DIGITS = 'a decimal has at most 15 digits';
const ONE_WRITER = 'it needs two open transactions, and they take turns';

/** What does not apply to SQLite. A reason is a row of docs/databases.md, or is about the test's own tooling. */
export const SQLITE_EXCEPTIONS: Exception[] = [
  { file: 'test/query/aggregates.spec.ts', test: 'loses no digit', reason: FIFTEEN_DIGITS },
  { file: 'test/resource/column-types.spec.ts', test: '12345678901234567.89', reason: FIFTEEN_DIGITS },
  { file: 'test/query/filters.spec.ts', test: '12345678901234567.8', reason: FIFTEEN_DIGITS },
  { file: 'test/storage/concurrent-writes.server.spec.ts', test: 'a deadlock', reason: ONE_WRITER },
  { file: 'test/storage/parent-locks.server.spec.ts', test: 'is being sent', reason: ONE_WRITER },
  { file: 'test/storage/limits/', reason: 'a statement cannot be interrupted' },
  { file: 'test/storage/statement-limit.server.spec.ts', reason: 'a statement cannot be interrupted' },
  { file: 'test/storage/faults/lost-commit.server.spec.ts', reason: 'it has no connection to lose' },
  { file: 'test/storage/unusual-types.spec.ts', reason: 'it has none of these column types' },
  { file: 'test/features/replicas/replicas.server.spec.ts', reason: 'it has no replicas' },
  { file: 'test/storage/tls.server.spec.ts', reason: 'there is no connection to encrypt' },
];
