import type { MikroORM } from '@mikro-orm/core';
import {
  type AbstractSqlConnection,
  type AbstractSqlPlatform,
  DatabaseSchema,
  SchemaComparator,
  type SchemaDifference,
  type SqlSchemaGenerator,
} from '@mikro-orm/sql';

/** MikroORM's options for SQL that drops no table. */
export const KEEPING = { safe: true, dropTables: false, wrap: false } as const;

export const generatorOf = (orm: MikroORM): SqlSchemaGenerator => orm.schema as SqlSchemaGenerator;

/** How the entities differ from the database. A column that no entity has stays, and becomes optional. */
export async function compareSchemas(orm: MikroORM): Promise<SchemaDifference> {
  const platform = orm.em.getPlatform() as AbstractSqlPlatform;
  const connection = orm.em.getConnection() as AbstractSqlConnection;
  const wanted = generatorOf(orm).getTargetSchema();
  const actual = await DatabaseSchema.create(connection, platform, orm.config, undefined, wanted.getNamespaces());

  // Otherwise MikroORM would take a removed property and a new one for a rename, and move the data.
  for (const table of wanted.getTables()) {
    for (const column of actual.getTable(table.getShortestName())?.getColumns() ?? []) {
      if (!table.hasColumn(column.name)) table.addColumn({ ...column, nullable: true });
    }
  }
  return new SchemaComparator(platform).compare(actual, wanted);
}

export function additionsIn({ newTables, newViews, changedTables }: SchemaDifference): string[] {
  return [
    ...Object.values(newTables).map((table) => `table ${table.getShortestName()}`),
    ...Object.values(newViews).map(({ name }) => `view ${name}`),
    ...Object.values(changedTables).flatMap(({ name, addedColumns }) =>
      Object.keys(addedColumns).map((column) => `column ${name}.${column}`),
    ),
  ];
}
