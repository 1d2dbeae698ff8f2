import type { MikroORM } from '@mikro-orm/core';
import type { DatabaseSchema, DatabaseTable } from '@mikro-orm/sql';
import {
  type Catalog,
  type Column,
  type ForeignKey,
  isSameTable,
  type ListedTable,
  query,
  refusedWrites,
  type Write,
} from './catalog.js';
import { choicesIn, columnOf, findTable, foreignKeysOf, keysOf, readWithOrm } from './orm-reader.js';

interface TableRow extends Record<Write, boolean> {
  oid: number;
  schema: string;
  name: string;
  isView: boolean;
  obstacle: string | null;
  parent: number | null;
}

interface ColumnRow {
  table: number;
  name: string;
  type: string;
  readable: boolean;
  domainDefault: string | null;
  checks: string[];
}

const USER_SCHEMAS = `n.nspname !~ '^(pg_|_timescaledb_|information_schema$)'`;

/** A child that adds no column is a partition of the old kind. One that adds some is a table in its own right. */
const TABLES = `
  select c.oid, n.nspname as schema, c.relname as name, c.relkind in ('v', 'm') as "isView",
    has_any_column_privilege(c.oid, 'insert') as create, has_any_column_privilege(c.oid, 'update') as update,
    has_table_privilege(c.oid, 'delete') as delete,
    case
      when exists (select from pg_depend d where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'e')
        then 'it belongs to an extension'
      when not has_schema_privilege(n.oid, 'usage') or not has_any_column_privilege(c.oid, 'select')
        then 'the database user may not read it'
      when not c.relispopulated then 'the materialized view has never been refreshed'
      when n.nspname = 'public' and not pg_table_is_visible(c.oid) then 'the search_path does not lead to it'
    end as obstacle,
    (select i.inhparent from pg_inherits i where i.inhrelid = c.oid and not exists (
      select from pg_attribute a where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped and a.attinhcount = 0
    ) limit 1) as parent
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and ${USER_SCHEMAS}
  order by n.nspname <> 'public', n.nspname, c.relname`;

/** The ORM's reader sees neither the columns of a materialized view nor those that the role has no privilege on. */
const COLUMNS = `
  select a.attrelid as table, a.attname as name, t.typdefault as "domainDefault",
    case t.typtype when 'd' then format_type(t.typbasetype, t.typtypmod) else format_type(a.atttypid, a.atttypmod) end as type,
    has_column_privilege(a.attrelid, a.attnum, 'select') as readable,
    array(select pg_get_constraintdef(k.oid) from pg_constraint k
      where k.conrelid = a.attrelid and k.contype = 'c' and k.conkey = array[a.attnum]) as checks
  from pg_attribute a join pg_type t on t.oid = a.atttypid
  where a.attrelid in (?) and a.attnum > 0 and not a.attisdropped
  order by a.attrelid, a.attnum`;

type Listed = ListedTable & { row: TableRow };

export const postgres: Catalog = {
  async list(orm): Promise<Listed[]> {
    const rows = await query<TableRow>(orm, TABLES);
    const byOid = new Map(rows.map((row) => [row.oid, row]));
    const rootOf = (row: TableRow): TableRow => (byOid.has(row.parent!) ? rootOf(byOid.get(row.parent!)!) : row);
    return rows.map((row) => {
      const { schema, name, isView, obstacle, parent } = row;
      return { schema, name, isView, obstacle: obstacle ?? undefined, parent: parent ? rootOf(row) : undefined, row };
    });
  },

  read: readWithOrm,

  async describe(orm, chosen, all) {
    const partitions = new Map(
      chosen.map((table) => [
        table,
        all.find(({ parent, obstacle }) => parent && !obstacle && isSameTable(parent, table)),
      ]),
    );
    const tables = new Set([...chosen, ...[...partitions.values()].filter((table) => table !== undefined)]);
    const read = await readWithOrm(orm, [...tables], await schemasOf(orm));
    const columns = await query<ColumnRow>(orm, COLUMNS, [(chosen as Listed[]).map(({ row }) => row.oid)]);
    return (chosen as Listed[]).map((listed) => {
      const table = findTable(read, listed);
      return {
        ...listed,
        columns: columns.filter((row) => row.table === listed.row.oid).map((row) => columnFrom(row, table)),
        ...keysOf(table),
        foreignKeys: [...foreignKeysOf(table), ...foreignKeysOfPartition(read, partitions.get(listed))],
        refused: refusedWrites((write) => listed.row[write]),
      };
    });
  },
};

async function schemasOf(orm: MikroORM): Promise<string[]> {
  const rows = await query<{ name: string }>(orm, `select nspname as name from pg_namespace n where ${USER_SCHEMAS}`);
  return rows.map(({ name }) => name);
}

/** Before version 11 a partitioned table could have no foreign keys, so many schemas put them on each partition. */
function foreignKeysOfPartition(read: DatabaseSchema, partition: ListedTable | undefined): ForeignKey[] {
  return partition ? foreignKeysOf(findTable(read, partition)) : [];
}

function columnFrom({ name, type, readable, domainDefault, checks }: ColumnRow, table?: DatabaseTable): Column {
  const known = table?.getColumn(name);
  const column: Column = known ? columnOf(known) : { name, type, nullable: true };
  // MikroORM takes an enum whose name has no schema to be in that of its table.
  const prefix = table?.schema === 'public' || known?.nativeEnumName?.includes('.') ? '' : 'public.';
  const enumName = known?.nativeEnumName && prefix + known.nativeEnumName;
  return {
    ...column,
    default: column.default ?? domainDefault ?? undefined,
    choices: enumName ? known.enumItems : choicesIn(checks, column),
    enumName,
    unreadable: !readable,
  };
}
