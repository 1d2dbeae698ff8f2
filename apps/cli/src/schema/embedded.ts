import type { MikroORM } from '@mikro-orm/core';
import type { ColumnDifference, TableDifference } from '@mikro-orm/sql';
import { additionsIn, checkNewColumns, compareSchemas, generatorOf, KEEPING, readWholeSchema } from './compare.js';

/** Changes the embedded database to fit the entities, wholly or not at all, and never at the cost of a value. */
export async function followEntities(orm: MikroORM): Promise<string[]> {
  const wanted = generatorOf(orm).getTargetSchema();
  const difference = compareSchemas(orm, await readWholeSchema(orm, wanted), wanted);
  for (const table of Object.values(difference.changedTables)) {
    for (const change of Object.values(table.changedColumns)) {
      if (change.changedProperties.has('type') && !(await keepsEveryValue(orm, table, change))) {
        const { name, type } = change.column;
        throw new Error(
          `some values of ${table.name}.${name} do not fit ${type}. Undo that change, or rename the property`,
        );
      }
    }
  }
  await checkNewColumns(orm, difference);
  const additions = additionsIn(difference);
  // PostgreSQL runs the statements of one script as one transaction.
  await orm.em.getConnection().executeDump(generatorOf(orm).diffToSQL(difference, KEEPING));
  return additions;
}

/** Whether each value is the same after a trip to the new type and back. */
async function keepsEveryValue(orm: MikroORM, table: TableDifference, change: ColumnDifference): Promise<boolean> {
  const value = orm.em.getPlatform().quoteIdentifier(change.column.name);
  const back = `${value}::text::${change.column.type}::text::${change.fromColumn.type}`;
  const altered = `select 1 from ${table.fromTable.getQuotedName()} where ${back}::text <> ${value}::text limit 1`;
  // A value that cannot be converted fails the statement.
  return orm.em
    .getConnection()
    .execute(altered)
    .then(
      (rows) => rows.length === 0,
      () => false,
    );
}
