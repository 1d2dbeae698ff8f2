import type { Dictionary, MikroORM } from '@mikro-orm/core';
import type { DatabaseTable, TableDifference } from '@mikro-orm/sql';
import { columnsMappedBy, didYouMean } from '#internals';
import type { Database } from '../database.js';
import type { ListedTable, TableName } from '../introspection/catalog.js';
import { catalogOf } from '../introspection/read-tables.js';
import { additionsIn, checkNewColumns, compareSchemas, generatorOf, KEEPING } from './compare.js';
import type { Missing } from './missing.js';

/**
 * What the database lacks of the entities' tables, which are the only ones that are read.
 * MikroORM's own `safe` update is not enough for a database that is not ours: it narrows columns, drops indexes and
 * constraints, and on SQLite rebuilds a table without the columns that it does not know.
 */
export async function additionsTo(
  orm: MikroORM,
  database: Database,
  isWanted: (table: string) => boolean = () => true,
): Promise<Missing & { sql: string }> {
  const generator = generatorOf(orm);
  const wanted = generator.getTargetSchema();
  const catalog = catalogOf(database);
  const listed = await catalog.list(orm);
  const find = ({ schema, name }: TableName): ListedTable | undefined =>
    listed.find((table) => table.name === name && (!table.schema || table.schema === (schema ?? 'public')));
  // An entity may map a view as if it were a table.
  const mapped = wanted.getTables().filter((table) => isWanted(table.name) && !find(table)?.isView);
  // MikroORM looks a table of the default schema up by its name alone, and takes the first that it finds.
  const isQualified = (table: DatabaseTable): number => Number(table.getShortestName() !== table.name);
  wanted.setTables(mapped.sort((left, right) => isQualified(left) - isQualified(right)));
  const existing = wanted.getTables().flatMap((table) => find(table) ?? []);
  const schemas = wanted.getNamespaces();
  const actual = await catalog.read(orm, existing, schemas.length > 0 ? schemas : undefined);

  const difference = compareSchemas(orm, actual, wanted);
  const tables = Object.values(difference.changedTables).map(onlyAdditions);
  const enumsInUse = [
    ...Object.values(difference.newTables).flatMap((table) => table.getColumns()),
    ...tables.flatMap(({ addedColumns }) => Object.values(addedColumns)),
  ].map(({ nativeEnumName }) => nativeEnumName?.split('.').at(-1));
  const additions = {
    ...difference,
    newNamespaces: new Set(
      [...difference.newNamespaces].filter((name) => !listed.some(({ schema }) => schema === name)),
    ),
    newNativeEnums: difference.newNativeEnums.filter(({ name }) => enumsInUse.includes(name)),
    changedTables: Object.fromEntries(tables.map((table) => [table.name, table])),
    newViews: pick(difference.newViews, (view) => !find(view)),
    newRoutines: {},
    changedRoutines: {},
  };
  const sql = generator.diffToSQL(additions, KEEPING).trim();
  return {
    sql,
    needed: additionsIn(additions),
    mappings: tables.flatMap((table) => describeMappings(orm, table)),
    indexes: tables.flatMap(({ addedIndexes }) => Object.keys(addedIndexes).map((name) => `index ${name}`)),
    async add() {
      await checkNewColumns(orm, additions);
      await generator.execute(sql);
    },
  };
}

function describeMappings(orm: MikroORM, { fromTable, toTable, addedColumns }: TableDifference): string[] {
  const mapped = [...orm.getMetadata().getAll().values()]
    .filter(({ tableName, schema }) => tableName === toTable.name && (!schema || schema === toTable.schema))
    .flatMap(columnsMappedBy);
  const unmapped = fromTable
    .getColumns()
    .map(({ name }) => name)
    .filter((name) => !mapped.some((column) => column.name === name));
  return Object.keys(addedColumns).flatMap((name) => {
    const same = mapped.filter((column) => column.name === name);
    const column = same.find(({ inherited }) => !inherited) ?? same[0];
    return column ? `${column.path} maps the column "${name}".${didYouMean(name, unmapped)}` : [];
  });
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
