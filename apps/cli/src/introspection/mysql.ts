import type { MikroORM } from '@mikro-orm/core';
import {
  type AbstractSqlConnection,
  type AbstractSqlPlatform,
  type Column as OrmColumn,
  type DatabaseSchema,
  type DatabaseTable,
  type MySqlSchemaHelper,
} from '@mikro-orm/sql';
import {
  type Catalog,
  type Column,
  type ListedTable,
  probe,
  query,
  refusedWrites,
  type Table,
  type TableName,
  WRITES,
} from './catalog.js';
import { choicesIn, columnOf, emptySchema, findTable, foreignKeysOf, keysOf, textLiteralsIn } from './orm-reader.js';

interface TableRow {
  name: string;
  type: string;
  engine: string | null;
  transactions: string | null;
  privileges: string | null;
}

/** The catalog sums up a user's privileges only for columns, which tells nothing of deletes. */
const TABLES = `
  select t.table_name as name, t.table_type as type, t.engine as engine, e.transactions as transactions, c.privileges
  from information_schema.tables t
  left join information_schema.engines e on e.engine = t.engine
  left join (
    select table_name as name, group_concat(distinct privileges) as privileges
    from information_schema.columns where table_schema = database() group by table_name
  ) c on c.name = t.table_name
  where t.table_schema = database() and t.table_type <> 'SEQUENCE'
  order by t.table_name`;

const FOREIGN_KEYS_TO_OTHER_DATABASES = `
  select table_name as \`table\`, constraint_name as name from information_schema.referential_constraints
  where constraint_schema = database() and unique_constraint_schema <> database()`;

const SPATIAL = /^(multi)?(geom|point|linestring|polygon)/;

/** MariaDB's JSON is text with a check, so its reader corrects the columns' types as it reads the checks. */
interface MariaDbReader {
  getAllChecks(
    ...args: [...Required<Parameters<MySqlSchemaHelper['getAllChecks']>>, columns: object]
  ): ReturnType<MySqlSchemaHelper['getAllChecks']>;
}

type Listed = ListedTable & { row: TableRow };

/** MySQL and MariaDB. */
export const mysql: Catalog = {
  async list(orm): Promise<Listed[]> {
    const rows = await query<TableRow>(orm, TABLES);
    return rows.map((row) => ({ name: row.name, isView: row.type === 'VIEW', row }));
  },

  read: readTables,

  async describe(orm, chosen, all) {
    const obstacles = await Promise.all(chosen.map((table) => probe(orm, table)));
    const readable = chosen.filter((_table, index) => !obstacles[index]);
    const read = await readTables(orm, readable);
    // The ORM's reader takes their targets for tables of this database.
    for (const { table, name } of await query<{ table: string; name: string }>(orm, FOREIGN_KEYS_TO_OTHER_DATABASES))
      delete findTable(read, { name: table })?.getForeignKeys()[name];

    return (chosen as Listed[]).map((listed, index) => {
      const table = findTable(read, listed);
      return {
        ...listed,
        obstacle: obstacles[index],
        columns: table?.getColumns().map((column) => columnFrom(column, table)) ?? [],
        ...keysOf(table),
        foreignKeys: foreignKeysOf(table),
        refused: refusalOf(listed.row, table, all as Listed[]),
      };
    });
  },
};

/** The steps of the ORM's reader, without the one for enums, which fails on a value with a comma. */
async function readTables(orm: MikroORM, listed: readonly TableName[]): Promise<DatabaseSchema> {
  const schema = emptySchema(orm);
  if (listed.length === 0) return schema;
  const platform = orm.em.getPlatform() as AbstractSqlPlatform;
  const reader = platform.getSchemaHelper() as MySqlSchemaHelper & MariaDbReader;
  const connection = orm.em.getConnection() as AbstractSqlConnection;
  const tables = listed.map(({ name }) => ({ table_name: name }));
  const columns = await reader.getAllColumns(connection, tables);
  const [indexes, checks, foreignKeys, triggers] = await Promise.all([
    reader.getAllIndexes(connection, tables),
    reader.getAllChecks(connection, tables, undefined, columns),
    reader.getAllForeignKeys(connection, tables),
    reader.getAllTriggers(connection, tables),
  ]);
  for (const { name } of listed) {
    const [table, key] = [schema.addTable(name, undefined), name.replace(/['"`]/g, '')];
    table.init(columns[key] ?? [], indexes[key], checks[key], [], foreignKeys[key]);
    table.setTriggers(triggers[key] ?? []);
  }
  return schema;
}

/** Without transactions, a write that the module refuses half way could not be undone. */
function refusalOf(row: TableRow, table: DatabaseTable | undefined, all: readonly Listed[]): Table['refused'] {
  const inTriggers = new Set(table?.getTriggers().flatMap(({ body }) => body.toLowerCase().split(/[^\w$]+/)));
  const reached = all.map((other) => other.row).filter(({ name }) => inTriggers.has(name.toLowerCase()));
  const unsafe = [row, ...reached].find(({ transactions }) => transactions === 'NO');
  if (unsafe) {
    const whose = unsafe === row ? 'its engine' : `its triggers use ${unsafe.name}, whose engine`;
    return { writes: [...WRITES], reason: `${whose} ${unsafe.engine} has no transactions` };
  }
  const [create, update] = ['insert', 'update'].map((privilege) => Boolean(row.privileges?.includes(privilege)));
  return refusedWrites((write) => ({ create, update, delete: create || update })[write]!);
}

function columnFrom(known: OrmColumn, table: DatabaseTable): Column {
  const column = columnOf(known);
  const checks = table.getChecks().map(({ expression }) => expression);
  const hasKey = keysOf(table).primaryKey.length > 0;
  // The driver gives bits as bytes, and a year as a number.
  const type = column.type
    .replace(/^bit\((\d+)\)/, (_type, bits: string) => `binary(${Math.ceil(Number(bits) / 8)})`)
    .replace(/^year.*/, 'smallint');
  return {
    ...column,
    type: known.unsigned && !type.includes('unsigned') ? `${type} unsigned` : type,
    default: column.default === '' ? "''" : column.default,
    choices: type.startsWith('enum(') ? textLiteralsIn(type) : choicesIn(checks, column),
    obstacle:
      SPATIAL.test(type) && !hasKey ? "a spatial column is read by its row's key, and there is none" : undefined,
  };
}
