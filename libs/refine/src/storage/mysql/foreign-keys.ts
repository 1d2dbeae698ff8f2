import type { ForeignKeySql } from '../cascades/types.js';

const keyColumnsIn = (schema: string): string => `
  select concat(k.table_name, '.', k.constraint_name) as name,
    replace(lower(r.delete_rule), 'no action', 'restrict') as action,
    k.table_schema as child_schema, k.table_name as child_table, k.column_name as child_column,
    k.table_schema = database() as child_visible,
    k.referenced_table_schema as parent_schema, k.referenced_table_name as parent_table,
    k.referenced_column_name as parent_column, k.referenced_table_schema = database() as parent_visible
  from information_schema.key_column_usage k
  join information_schema.referential_constraints r
    on r.constraint_name = k.constraint_name and r.table_name = k.table_name
  where k.table_schema = ${schema} and r.constraint_schema = ${schema} and k.referenced_column_name is not null
  order by 1, k.ordinal_position`;

export const foreignKeys: ForeignKeySql = {
  // The server opens every one of its tables, unless it is asked about one schema at a time.
  catalogQueries: (schemas) => ['database()', ...schemas].map(keyColumnsIn),
  asToken: (column) => `concat(${column})`,
  rowList: (rows) => rows,
  lock: () => 'for update',
  cascadeLimit: 14,
};
