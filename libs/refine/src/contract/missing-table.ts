import { ConfigurationError } from './errors.js';

/** How PostgreSQL, MariaDB and SQLite say it. MongoDB creates a collection when it is first written. */
const MESSAGES = [
  /relation "(?:[^"]*\.)?(refine_\w+)" does not exist$/,
  /Table '[^']*\.(refine_\w+)' doesn't exist$/,
  /no such table: (?:\S*\.)?(refine_\w+)$/,
];

/** Names the fix if one of the module's own tables has gone since the boot, or a script runs without it. */
export function explainMissingTable(error: unknown): unknown {
  const table = error instanceof Error && MESSAGES.map((pattern) => pattern.exec(error.message)?.[1]).find(Boolean);
  if (!table) return error;
  return new ConfigurationError(
    table,
    'the database does not have this table of nestjs-refine',
    'Run the SQL that `npx nestjs-refine schema --database URL` prints',
  );
}
