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

/** All that the database holds in the schemas of the entities. */
export function readWholeSchema(orm: MikroORM, wanted: DatabaseSchema): Promise<DatabaseSchema> {
  const platform = orm.em.getPlatform() as AbstractSqlPlatform;
  const connection = orm.em.getConnection() as AbstractSqlConnection;
  return DatabaseSchema.create(connection, platform, orm.config, undefined, wanted.getNamespaces());
}

/** How the entities differ from the database. A column that no entity has stays, and becomes optional. */
export function compareSchemas(orm: MikroORM, actual: DatabaseSchema, wanted: DatabaseSchema): SchemaDifference {
  // Otherwise MikroORM would take a removed property and a new one for a rename, and move the data.
  for (const table of wanted.getTables()) {
    for (const column of actual.getTable(table.getShortestName())?.getColumns() ?? []) {
      if (!table.hasColumn(column.name)) table.addColumn({ ...column, nullable: true });
    }
  }
  return new SchemaComparator(orm.em.getPlatform() as AbstractSqlPlatform).compare(actual, wanted);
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

/** MariaDB would make up a value for each row, and the others refuse without saying what to do. */
export async function checkNewColumns(orm: MikroORM, { changedTables }: SchemaDifference): Promise<void> {
  for (const { name, fromTable, addedColumns } of Object.values(changedTables)) {
    const required = Object.values(addedColumns).find(
      (column) => !column.nullable && !column.autoincrement && !column.generated && (column.default ?? null) === null,
    );
    if (!required) continue;
    const rows = await orm.em.getConnection().execute(`select 1 from ${fromTable.getQuotedName()} limit 1`);
    if (rows.length > 0)
      throw new Error(
        `the rows of ${name} have no value for "${required.name}". Give it a default, or make it nullable`,
      );
  }
}
