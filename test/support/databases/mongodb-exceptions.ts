import type { Exception } from './exceptions.js';

/** What does not apply to MongoDB. A reason is a row of docs/databases.md, or is about the test's own tooling. */
export const MONGODB_EXCEPTIONS: Exception[] = [];
