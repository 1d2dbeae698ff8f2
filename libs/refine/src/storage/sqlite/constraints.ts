import type { RunSql } from '../connections/connections.js';
import { type LiveConstraint, namesIn } from '../schema/constraints.js';
import type { UsedTable } from '../schema/used-tables.js';

const NAMED_CHECK = /\bconstraint\s+("(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]|'[^']*'|\S+)\s+check\s*(?=\()/gi;
const PARENTHESES = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|[()]/g;

/** An error names the columns by itself, except for a check with a name and an index on an expression. */
export async function constraints(runSql: RunSql, tables: readonly UsedTable[]): Promise<LiveConstraint[]> {
  const rows = await runSql<{ type: string; name: string; holder: string; sql: string }>(
    "select type, name, tbl_name as holder, sql from sqlite_master where type in ('table', 'index') and sql is not null",
  );
  const byName = new Map(tables.map((table) => [table.name.toLowerCase(), table]));
  return rows.flatMap(({ type, name, holder, sql }) => {
    const table = byName.get(holder.toLowerCase());
    if (!table) return [];
    if (type === 'index') return { table, holder, name, columns: namesIn(firstParentheses(sql)) };
    return [...sql.matchAll(NAMED_CHECK)].map(({ 0: start, 1: written, index }) => ({
      table,
      holder,
      name: written!.replace(/^["`['](.*).$/s, '$1'),
      columns: namesIn(firstParentheses(sql.slice(index + start.length))),
    }));
  });
}

/** What is between the first opening parenthesis and the one that closes it. */
function firstParentheses(sql: string): string {
  const open: number[] = [];
  for (const { 0: token, index } of sql.matchAll(PARENTHESES)) {
    if (token === '(') open.push(index);
    const start = token === ')' ? open.pop() : undefined;
    if (start !== undefined && open.length === 0) return sql.slice(start + 1, index);
  }
  return '';
}
