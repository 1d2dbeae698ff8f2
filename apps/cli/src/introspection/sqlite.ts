import type { MikroORM } from '@mikro-orm/core';
import type { IndexDef } from '@mikro-orm/sql';
import { type Catalog, type Column, type ForeignKey, type ListedTable, probe, query, type Table } from './catalog.js';
import { choicesIn, emptySchema, findTable, readWithOrm } from './orm-reader.js';
import { keyTypeOf, sampleColumns, typeOf } from './sqlite-types.js';

interface TableRow {
  name: string;
  type: 'table' | 'view' | 'virtual' | 'shadow';
  withoutRowid: number;
}

interface ColumnRow {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  /** Its place in the primary key, from 1. */
  pk: number;
  /** 1 for a hidden column of a virtual table, and above that for a generated one. */
  hidden: number;
}

const TABLES = `
  select name, type, wr as withoutRowid from pragma_table_list
  where schema = 'main' and name not like 'sqlite\\_%' escape '\\' order by name`;

interface IndexRow {
  name: string;
  unique: number;
  partial: number;
  origin: string;
  /** A JSON list, with null for an expression. */
  columns: string;
}

const COLUMNS = 'select * from pragma_table_xinfo(?) where hidden <> 1';
const INDEXES = `
  select i.*, (select json_group_array(name) from pragma_index_info(i.name)) as columns from pragma_index_list(?) i`;
const CHECK_OF_LIST = /\bcheck\s*\([^(),']+\((?:'[^']*'|[\s,])+\)\s*\)/gi;

/** SQLite keeps names as the constraint spells them, in any case, and leaves out those of a primary key. */
const FOREIGN_KEYS = `
  select f.id, f."from" as "column", t.name as target, c.name as targetColumn, lower(f.on_delete) as deleteRule
  from pragma_foreign_key_list(?) f
  join sqlite_master t on t.type = 'table' and t.name = f."table" collate nocase
  join pragma_table_xinfo(t.name) c on iif(f."to" is null, c.pk = f.seq + 1, c.name = f."to" collate nocase)
  order by f.id desc, f.seq`;

type Listed = ListedTable & { row: TableRow };

/**
 * Here the ORM's reader splits a composite foreign key, passes over unique constraints, and fails on a view or on a column
 * with no type. So it is asked only for the expressions of generated columns.
 */
export const sqlite: Catalog = {
  async list(orm): Promise<Listed[]> {
    return (await query<TableRow>(orm, TABLES)).map((row) => ({
      name: row.name,
      isView: row.type === 'view',
      obstacle: row.type === 'shadow' ? 'it holds the insides of a virtual table' : undefined,
      row,
    }));
  },

  async read(orm, tables) {
    const schema = emptySchema(orm);
    for (const { name } of tables) {
      const columns = (await query<ColumnRow>(orm, COLUMNS, [name])).map((row) => {
        const type = row.type || 'blob';
        return { name: row.name, type, mappedType: orm.em.getPlatform().getMappedType(type), nullable: !row.notnull };
      });
      schema.addTable(name, undefined).init(columns, await indexesOf(orm, name), [], []);
    }
    return schema;
  },

  async describe(orm, chosen, all) {
    const isPrisma = all.some(({ name }) => name === '_prisma_migrations');
    const tables: Table[] = [];
    for (const listed of chosen as Listed[]) {
      const obstacle = await probe(orm, listed);
      const unread = { ...listed, obstacle, columns: [], primaryKey: [], uniqueKeys: [], foreignKeys: [] };
      tables.push(obstacle ? unread : await describe(orm, listed, isPrisma));
    }
    return tables;
  },
};

async function describe(orm: MikroORM, listed: Listed, prefersMilliseconds: boolean): Promise<Table> {
  const { name } = listed;
  const rows = await query<ColumnRow>(orm, COLUMNS, [name]);
  const key = rows.filter(({ pk }) => pk > 0).sort((left, right) => left.pk - right.pk);
  const read = rows.some(({ hidden }) => hidden) ? await readWithOrm(orm, [listed]).catch(() => undefined) : undefined;
  const parsed = read && findTable(read, listed);
  const [definition] = await query<{ sql: string }>(orm, 'select sql from sqlite_master where name = ?', [name]);
  const checks = definition!.sql.match(CHECK_OF_LIST) ?? [];
  const samples = await sampleColumns(orm, listed, rows);

  const columns = rows.map((row): Column => {
    const column: Column = {
      name: row.name,
      ...typeOf(row.pk ? keyTypeOf(row.type) : row.type, samples.get(row.name), prefersMilliseconds),
      nullable: !row.notnull && !row.pk,
      default: row.dflt_value === null || /^null$/i.test(row.dflt_value) ? undefined : row.dflt_value,
      autoincrement: key.length === 1 && row.pk > 0 && /^integer$/i.test(row.type) && !listed.row.withoutRowid,
      generated: row.hidden ? (parsed?.getColumn(row.name)?.generated ?? 'stored') : undefined,
    };
    return { ...column, choices: choicesIn(checks, column) };
  });
  const uniqueKeys = (await indexesOf(orm, name))
    .filter(({ unique, primary, where, columnNames }) => unique && !primary && !where && !columnNames.includes(''))
    .map(({ columnNames }) => columnNames);
  const primaryKey = key.map((column) => column.name);
  return { ...listed, columns, primaryKey, uniqueKeys, foreignKeys: await foreignKeysOf(orm, name) };
}

async function indexesOf(orm: MikroORM, table: string): Promise<IndexDef[]> {
  return (await query<IndexRow>(orm, INDEXES, [table])).map(({ name, unique, partial, origin, columns }) => ({
    keyName: name,
    columnNames: (JSON.parse(columns) as (string | null)[]).map((column) => column ?? ''),
    unique: Boolean(unique),
    constraint: Boolean(unique),
    primary: origin === 'pk',
    where: partial ? 'partial' : undefined,
  }));
}

async function foreignKeysOf(orm: MikroORM, table: string): Promise<ForeignKey[]> {
  type Row = Record<'id' | 'column' | 'target' | 'targetColumn' | 'deleteRule', string>;
  const keys = new Map<string, ForeignKey>();
  for (const { id, column, target, targetColumn, deleteRule } of await query<Row>(orm, FOREIGN_KEYS, [table])) {
    const key = keys.get(id) ?? { columns: [], target: { name: target }, targetColumns: [], deleteRule };
    key.columns.push(column);
    key.targetColumns.push(targetColumn);
    keys.set(id, key);
  }
  return [...keys.values()];
}
