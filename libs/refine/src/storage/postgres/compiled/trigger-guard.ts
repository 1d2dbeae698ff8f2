import type { SqlWriter } from '../../sql/sql-writer.js';
import { triggeredSql, type WriteKind } from '../triggers.js';

const NEGATIVE_LIMIT = '2201W';

/** Outside a transaction nothing can be undone, so a statement fails before it writes if a trigger would see its rows. */
export function guardSql(sql: SqlWriter, table: string, kind: WriteKind, otherwise: string): string {
  return `limit case when ${triggeredIn(sql, table, kind)} then -1 else ${otherwise} end`;
}

/** Whether a guarded statement has failed because its table has gained a trigger or a rule. */
export function metTrigger(error: unknown): boolean {
  return (error as { code?: string }).code === NEGATIVE_LIMIT;
}

export function triggeredIn(sql: SqlWriter, table: string, kind: WriteKind, exceptBeforeEachRow = false): string {
  return triggeredSql(`${sql.platform.escape(table)}::regclass`, kind, exceptBeforeEachRow);
}
