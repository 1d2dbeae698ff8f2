import type { MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { RunSql } from '../connections/connections.js';
import { nameOf, type UsedTable } from '../schema/used-tables.js';
import type { SqlServer } from '../sql/server.js';
import { constraints } from './constraints.js';

export const sqliteServer: SqlServer = {
  tls: undefined,
  session: undefined,

  async existing(runSql, tables) {
    const found = await runSql<{ schema: string; name: string }>('select schema, name from pragma_table_list');
    const names = new Set(found.flatMap((table) => [table.name.toLowerCase(), nameOf(table).toLowerCase()]));
    return tables.filter((table) => names.has(nameOf(table).toLowerCase()));
  },

  async columns(runSql, tables) {
    const rows = await runSql<{ place: number; name: string; type: string; nocase: number }>(
      `select t.key as place, c.name, lower(c.type) as type, c.pk and exists (
          select 1 from pragma_index_list(t.value ->> 0) i, pragma_index_xinfo(i.name) k
          where i.origin = 'pk' and k.name = c.name and k.coll = 'nocase' collate nocase) as nocase
        from json_each(?) t, pragma_table_xinfo(t.value ->> 0, coalesce(t.value ->> 1, 'main')) c`,
      [JSON.stringify(tables.map(({ name, schema }) => [name, schema ?? null]))],
    );
    return rows.map(({ place, name, type, nocase }) => ({
      table: tables[place]!,
      name,
      type,
      collated: Boolean(nocase),
    }));
  },

  tableNames: 'select name from pragma_table_list',
  constraints,
  missingGrants: () => Promise.resolve([]),

  async check(runSql, tables, orm) {
    if (tables.some(({ written }) => written)) await checkPragmas(runSql, orm);
    await checkTextTimes(runSql, tables, orm);
  },
};

async function checkPragmas(runSql: RunSql, { em }: MikroORM): Promise<void> {
  for (const { name } of await runSql<{ name: string }>('select name from pragma_database_list')) {
    const [row] = await runSql<{ journal_mode: string }>(
      `pragma ${em.getPlatform().quoteIdentifier(name)}.journal_mode`,
    );
    if (row?.journal_mode === 'off')
      throw new ConfigurationError(
        'MikroORM',
        "SQLite's journal_mode is off, so a refused write or a dry run could be stored",
        'Remove that pragma, or set it to wal',
      );
  }
  const [keys] = await runSql<{ foreign_keys: number }>('select foreign_keys from pragma_foreign_keys');
  if (!Number(keys!.foreign_keys))
    throw new ConfigurationError(
      'MikroORM',
      "SQLite's foreign keys are off, so a delete would leave rows that link to nothing",
      'Run `pragma foreign_keys = on` after whatever switches them off',
    );
}

/** SQLite writes `current_timestamp` as text in UTC, and compares text as UTC. A `Date` is a number in any zone. */
async function checkTextTimes(runSql: RunSql, tables: readonly UsedTable[], { em }: MikroORM): Promise<void> {
  const platform = em.getPlatform();
  const zone = platform.getTimezone()?.replace('local', '') ?? '';
  const year = new Date().getFullYear();
  const isUtc = (clock: string): boolean => Date.parse(`${clock}${zone}`) === Date.parse(`${clock}Z`);
  if (isUtc(`${year}-01-01T00:00`) && isUtc(`${year}-07-01T00:00`)) return;
  for (const table of tables) {
    for (const { runtimeType, fieldNames, defaultRaw, version, formula, persist } of table.metadata.props) {
      if (runtimeType !== 'Date' || !fieldNames || formula || persist === false) continue;
      const sql = `select 1 from pragma_table_info(?) where name = ? and dflt_value is not null
        union all select 1 from ?? where typeof(??) = 'text' limit 1`;
      const params = [table.name, fieldNames[0], nameOf(table), fieldNames[0]];
      if (version || defaultRaw || (await runSql(sql, params)).length > 0)
        throw new ConfigurationError(
          'MikroORM',
          `it would read the text in ${nameOf(table)}.${fieldNames[0]} in another zone than UTC, which is SQLite's`,
          'Leave `forceUtcTimezone` on, and `timezone` unset',
        );
    }
  }
}
