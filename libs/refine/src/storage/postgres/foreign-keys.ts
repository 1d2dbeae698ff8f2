import type { ForeignKeySql } from '../cascades/types.js';

const KEY_COLUMNS = `
  select k.oid::text as name,
    case k.confdeltype
      when 'c' then 'cascade' when 'n' then 'set null' when 'd' then 'set default' else 'restrict' end as action,
    cn.nspname as child_schema, c.relname as child_table, ca.attname as child_column,
    pg_table_is_visible(c.oid)::int as child_visible, c.relrowsecurity as secured,
    pn.nspname as parent_schema, p.relname as parent_table, pa.attname as parent_column,
    pg_table_is_visible(p.oid)::int as parent_visible
  from pg_constraint k
  cross join unnest(k.conkey, k.confkey) with ordinality as pair (child, parent, place)
  join pg_class c on c.oid = k.conrelid
  join pg_class p on p.oid = k.confrelid
  join pg_namespace cn on cn.oid = c.relnamespace
  join pg_namespace pn on pn.oid = p.relnamespace
  join pg_attribute ca on ca.attrelid = c.oid and ca.attnum = pair.child
  join pg_attribute pa on pa.attrelid = p.oid and pa.attnum = pair.parent
  where k.contype = 'f' and k.conparentid = 0
  order by c.relname, k.conname, pair.place`;

export const foreignKeys: ForeignKeySql = {
  catalogQueries: () => [KEY_COLUMNS],
  asToken: (column) => `${column}::text`,
  rowList: (rows) => rows,
  // The weaker lock still lets others refer to a row.
  lock: (aliases, deleting) => `for ${deleting ? 'update' : 'no key update'} of ${aliases}`,
  countWrites(table, kind) {
    const oid = `${table}::regclass`;
    const partitions = `select relid from pg_partition_tree(${oid}) union select ${oid}`;
    return `(select sum(pg_stat_get_xact_tuples_${kind}(relid)) from (${partitions}) parts where row_security_active(${oid}))`;
  },
};
