import type { Exception } from './exceptions.js';

/** What does not apply to MySQL and MariaDB. A reason is a row of docs/databases.md, or is about the test's own tooling. */
export const MYSQL_EXCEPTIONS: Exception[] = ['(?<name>a)', '\\p{L}', 'a{999}'].map((pattern) => ({
  file: 'test/query/filters.spec.ts',
  test: `refuses ${pattern}, which`,
  reason: 'their regular expressions can read it',
}));
