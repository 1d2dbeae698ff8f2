import type { ForeignKeySql } from '../cascades/types.js';

/** A key that names no columns of its parent refers to the primary key, and names are kept as they were typed. */
const KEY_COLUMNS = `
  select t.name || '.' || k.id as name, replace(lower(k.on_delete), 'no action', 'restrict') as action,
    'main' as child_schema, lower(t.name) as child_table, k."from" as child_column, 1 as child_visible,
    'main' as parent_schema, lower(k."table") as parent_table, 1 as parent_visible,
    coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1)) as parent_column
  from sqlite_master t, pragma_foreign_key_list(t.name) k
  where t.type = 'table'
  order by 1, k.seq`;

export const foreignKeys: ForeignKeySql = {
  catalogQueries: () => [KEY_COLUMNS],
  asToken: (column) => `iif(typeof(${column}) = 'blob', ${column}, cast(${column} as text))`,
  rowList: (rows) => `values ${rows}`,
};
