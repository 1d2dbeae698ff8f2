import type { Dictionary, MikroORM } from '@mikro-orm/core';
import type { TableDifference } from '@mikro-orm/sql';
import { additionsIn, checkNewColumns, compareSchemas, generatorOf, KEEPING } from './compare.js';
import type { Missing } from './missing.js';

/**
 * MikroORM's own `safe` update is not enough for a database that is not ours: it narrows columns, drops indexes and
 * constraints, and on SQLite rebuilds a table without the columns that it does not know.
 */
export async function missingFromTables(orm: MikroORM): Promise<Missing> {
  const difference = await compareSchemas(orm);
  const tables = Object.values(difference.changedTables).map(onlyAdditions);
  const additions = {
    ...difference,
    changedTables: Object.fromEntries(tables.map((table) => [table.name, table])),
    changedViews: {},
    newRoutines: {},
    changedRoutines: {},
  };
  const generator = generatorOf(orm);
  return {
    needed: additionsIn(additions),
    indexes: tables.flatMap(({ addedIndexes }) => Object.keys(addedIndexes).map((name) => `index ${name}`)),
    async add() {
      await checkNewColumns(orm, additions);
      await generator.execute(generator.diffToSQL(additions, KEEPING));
    },
  };
}

function onlyAdditions(table: TableDifference): TableDifference {
  const { name, fromTable, toTable } = table;
  const addedColumns = pick(table.addedColumns, (column) => !fromTable.hasColumn(column.name));
  // prettier-ignore
  return {
    name, fromTable, toTable, addedColumns,
    addedIndexes: pick(table.addedIndexes, ({ primary, keyName }) => !primary && !fromTable.hasIndex(keyName)),
    addedForeignKeys: pick(table.addedForeignKeys, ({ columnNames }) => columnNames.length === 1 && columnNames[0]! in addedColumns),
    addedChecks: {}, addedTriggers: {}, addedPolicies: {},
    changedColumns: {}, changedIndexes: {}, changedForeignKeys: {}, changedChecks: {}, changedTriggers: {},
    removedColumns: {}, removedIndexes: {}, removedForeignKeys: {}, removedChecks: {}, removedTriggers: {}, removedPolicies: {},
    renamedColumns: {}, renamedIndexes: {},
  };
}

function pick<T>(all: Dictionary<T>, isWanted: (value: T) => boolean): Dictionary<T> {
  return Object.fromEntries(Object.entries(all).filter(([, value]) => isWanted(value)));
}
