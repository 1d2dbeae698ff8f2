import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { groupBy } from '../../contract/values.js';
import { dialectOf } from '../dialects.js';
import type { Tables } from './tables.js';
import type { DeleteAction, ForeignKey } from './types.js';

/** One column of a foreign key. A table is `visible` when its name alone finds it. */
type KeyColumn = Record<`${'child' | 'parent'}_${'schema' | 'table' | 'column' | 'visible'}` | 'name', string> & {
  action: DeleteAction;
  secured?: boolean;
};

const ACTIONS = "('cascade', 'set null', 'set default')";

const STATEMENTS: Record<string, string> = {
  PostgreSQL: `
    select k.oid::text as name,
      case k.confdeltype when 'c' then 'cascade' when 'n' then 'set null' else 'set default' end as action,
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
    where k.contype = 'f' and k.confdeltype in ('c', 'n', 'd') and k.conparentid = 0
    order by c.relname, k.conname, pair.place`,
  MariaDB: `
    select concat(k.table_name, '.', k.constraint_name) as name, lower(r.delete_rule) as action,
      k.table_schema as child_schema, k.table_name as child_table, k.column_name as child_column,
      k.table_schema = database() as child_visible,
      k.referenced_table_schema as parent_schema, k.referenced_table_name as parent_table,
      k.referenced_column_name as parent_column, k.referenced_table_schema = database() as parent_visible
    from information_schema.key_column_usage k
    join information_schema.referential_constraints r
      on r.constraint_name = k.constraint_name and r.table_name = k.table_name
    where k.table_schema = :schema and r.constraint_schema = :schema and k.referenced_column_name is not null
      and lower(r.delete_rule) in ${ACTIONS}
    order by 1, k.ordinal_position`,
  // A key that names no columns of its parent refers to the primary key, and names are kept as they were typed.
  SQLite: `
    select t.name || '.' || k.id as name, lower(k.on_delete) as action,
      'main' as child_schema, lower(t.name) as child_table, k."from" as child_column, 1 as child_visible,
      'main' as parent_schema, lower(k."table") as parent_table, 1 as parent_visible,
      coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1)) as parent_column
    from sqlite_master t, pragma_foreign_key_list(t.name) k
    where t.type = 'table' and lower(k.on_delete) in ${ACTIONS}
    order by 1, k.seq`,
};

/** The foreign keys that act on a delete, as the database has them. Its word counts, whatever the entities declare. */
export async function liveForeignKeys(em: EntityManager, tables: Tables): Promise<ForeignKey[]> {
  const statement = STATEMENTS[dialectOf(em)!.name]!;
  // MariaDB opens every table of the server, unless it is told one schema at a time.
  const schemas = ['database()', ...tables.schemas().map((schema) => em.getPlatform().quoteValue(schema))];
  const columns: KeyColumn[] = [];
  for (const text of new Set(schemas.map((schema) => statement.replaceAll(':schema', () => schema))))
    columns.push(...(await (em as SqlEntityManager).execute<KeyColumn[]>(text, [], { loggerContext: UNLOGGED })));

  return [...groupBy(columns, ({ child_schema: schema, name }) => `${schema}.${name}`).values()].map((key) => {
    const [first] = key as [KeyColumn];
    const [child, parent] = (['child', 'parent'] as const).map((side) =>
      tables.named(first[`${side}_schema`], first[`${side}_table`], Number(first[`${side}_visible`]) === 1),
    );
    child!.secured = first.secured;
    return {
      action: first.action,
      child: child!,
      childColumns: [...new Set(key.map((column) => column.child_column))],
      parent: parent!,
      parentColumns: [...new Set(key.map((column) => column.parent_column))],
    };
  });
}

/** It is read once, and is no part of the request that happens to come first. */
const UNLOGGED = { enabled: false };
