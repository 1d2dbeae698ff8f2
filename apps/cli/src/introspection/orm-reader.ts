import type { MikroORM } from '@mikro-orm/core';
import {
  type AbstractSqlConnection,
  type AbstractSqlPlatform,
  type Column as OrmColumn,
  DatabaseSchema,
  type DatabaseTable,
} from '@mikro-orm/sql';
import type { Column, ForeignKey, Table, TableName } from './catalog.js';

const TEXT_LITERAL = /'((?:[^']|'')*)'/g;

/** Reads only these tables with the driver's own schema reader. */
export async function readWithOrm(
  orm: MikroORM,
  tables: readonly TableName[],
  schemas?: string[],
): Promise<DatabaseSchema> {
  const platform = orm.em.getPlatform() as AbstractSqlPlatform;
  const connection = orm.em.getConnection() as AbstractSqlConnection;
  const schema = emptySchema(orm);
  const named = tables.map((table) => ({ table_name: table.name, schema_name: table.schema }));
  await platform.getSchemaHelper()!.loadInformationSchema(schema, connection, named, schemas);
  return schema;
}

export function emptySchema({ em, config }: MikroORM): DatabaseSchema {
  const platform = em.getPlatform() as AbstractSqlPlatform;
  return new DatabaseSchema(platform, (config.get('schema') ?? platform.getDefaultSchemaName())!);
}

export function findTable(read: DatabaseSchema, { schema, name }: TableName): DatabaseTable | undefined {
  return read.getTables().find((table) => table.name === name && (!schema || table.schema === schema));
}

export function columnOf({ name, type, nullable, autoincrement, generated, default: initial }: OrmColumn): Column {
  return {
    name,
    type,
    nullable: Boolean(nullable),
    default: initial == null || /^null(::.*)?$/i.test(initial) ? undefined : initial,
    autoincrement: Boolean(autoincrement),
    generated: generated === 'by default as identity' ? undefined : generated,
  };
}

export function keysOf(table: DatabaseTable | undefined): Pick<Table, 'primaryKey' | 'uniqueKeys'> {
  const keys = (table?.getIndexes() ?? []).filter(
    ({ unique, primary, where, expression, columnNames }) =>
      (unique || primary) &&
      !where &&
      !/\swhere\s/i.test(expression ?? '') &&
      columnNames.length > 0 &&
      columnNames.every((name) => table!.hasColumn(name)),
  );
  return {
    primaryKey: keys.find(({ primary }) => primary)?.columnNames ?? [],
    uniqueKeys: keys.filter(({ primary }) => !primary).map(({ columnNames }) => columnNames),
  };
}

export function foreignKeysOf(table: DatabaseTable | undefined): ForeignKey[] {
  return Object.values(table?.getForeignKeys() ?? {}).map((key) => {
    const [name, schema] = key.referencedTableName.split('.').reverse();
    return {
      columns: key.columnNames,
      target: { schema, name: name! },
      targetColumns: key.referencedColumnNames,
      deleteRule: key.deleteRule ?? 'no action',
    };
  });
}

export function textLiteralsIn(sql: string): string[] {
  return [...sql.matchAll(TEXT_LITERAL)].map(([, text]) => text!.replaceAll("''", "'"));
}

/** The values of a check that says `column in ('a', 'b')` and no more. MikroORM takes `not in` for such a list too. */
export function choicesIn(checks: readonly unknown[], { name, type }: Column): string[] | undefined {
  if (!/^(n?varchar|text)(\(\d+\))?$/i.test(type)) return undefined;
  const list = checks.map(String).find((check) => {
    const outline = check.replace(TEXT_LITERAL, "'").replace(/::(text|character varying)|[()[\]"`\s]/g, '');
    return /^(?:check)?(.+?)(?:in|=anyarray)'(?:,')*$/i.exec(outline)?.[1] === name;
  });
  return list ? textLiteralsIn(list) : undefined;
}
