import type { KeyedMappedResource } from '../../../contract/resource.js';
import { remember, type Row } from '../../../contract/values.js';
import { wholeRowOf } from '../../../query/selection.js';
import { leavesOf } from '../../orm/raw-values.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import { isKnownColumn, parameterOf } from './columns.js';
import { guardSql, triggeredIn } from './trigger-guard.js';
import type { NewRow } from './new-rows.js';
import { type Mapper, SelectList } from './rows.js';
import { Statement } from './statement.js';

export interface InsertPlan {
  statement: Statement;
  row: Mapper<Row>;
  /** The column that says whether the table has triggers, which may change a row after `returning` has read it. */
  triggered: number;
}

const jsonNames = new WeakMap<KeyedMappedResource, string[]>();

/**
 * The rows travel as one JSON value, so the statement is the same for any number of them, and the table itself says
 * what type each column has today.
 */
export function jsonInsertPlan(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  columns: readonly string[],
  json: string,
  rowType: string,
  alone: boolean,
): InsertPlan {
  const table = sql.table(resource.metadata);
  const names = columns.map((name) => sql.name(name)).join(', ');
  // A row of nulls. With a null row, a column that is left out would fail its domain's `not null` despite its default.
  const blank = `select row("#row".*)::${rowType} from (select) "#one" left join ${table} "#row" on false`;
  const source = `select ${names} from json_populate_recordset((${blank}), ${json}::text::json)${alone ? ` ${guardSql(sql, table, 'insert', 'null')}` : ''}`;
  const { text, jsonColumns, ...plan } = returning(sql, resource, names, source, alone);
  return { ...plan, statement: new Statement(text, { table, tests: [], stable: true }, jsonColumns) };
}

/** For each row of a `values` list, the SQL of each value. */
type Tuples = readonly (readonly string[])[];

/** Binds the rows' values. Each row may leave its own columns to their defaults. */
export function tuplesOf(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  columns: readonly string[],
  rows: readonly NewRow[],
): Tuples {
  const json = remember(jsonNames, resource, () =>
    wholeRowOf(resource)
      .flatMap(leavesOf)
      .flatMap((field) => (field.type === 'json' && field.column && isKnownColumn(field) ? field.column.name : [])),
  );
  const valueSql = (column: string, value: unknown): string => {
    if (value === undefined) return 'default';
    return value === null ? 'null' : sql.bind(parameterOf(value, json.includes(column)));
  };
  return rows.map((row) => columns.map((column) => valueSql(column, row[column])));
}

/** A `values` list takes no `limit`. So one value gets a subquery that finds nothing, and leaves it the type of its column. */
function guarded(sql: SqlWriter, table: string, columns: readonly string[], tuples: Tuples): Tuples {
  const row = tuples.findIndex((values) => values.some((value) => value !== 'default'));
  if (row < 0) return tuples;
  const values = tuples[row]!;
  const at = values.findIndex((value) => value !== 'default');
  const guard = `select ${sql.name(columns[at]!)} from ${table} where false ${guardSql(sql, table, 'insert', '0')}`;
  return tuples.with(row, values.with(at, `coalesce((${guard}), ${values[at]})`));
}

/** The types of its parameters are fixed when it is prepared, so a change of a column's type may break it. */
export function tuplesInsertPlan(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  columns: readonly string[],
  tuples: Tuples,
  alone: boolean,
): InsertPlan {
  const names = columns.map((name) => sql.name(name)).join(', ');
  const table = sql.table(resource.metadata);
  const list = (alone ? guarded(sql, table, columns, tuples) : tuples).map((values) => `(${values.join(', ')})`);
  const { text, jsonColumns, ...plan } = returning(sql, resource, names, `values ${list.join(', ')}`, alone);
  return {
    ...plan,
    statement: new Statement(text, { table, tests: [], stable: false }, jsonColumns),
  };
}

/** For rows that give different columns. It is of no use to another batch. */
export function mixedInsertPlan(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  rows: readonly NewRow[],
  alone: boolean,
): InsertPlan {
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  return tuplesInsertPlan(sql, resource, columns, tuplesOf(sql, resource, columns, rows), alone);
}

function returning(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  names: string,
  source: string,
  alone: boolean,
): Omit<InsertPlan, 'statement'> & { text: string; jsonColumns: number[] } {
  const table = sql.table(resource.metadata);
  const alias = sql.alias();
  const select = new SelectList(sql);
  const row = select.addRow(
    { alias, resource },
    wholeRowOf(resource).filter(({ mapping }) => !mapping?.formula),
  );
  const triggered = select.add(alone ? `'false'::text` : `${triggeredIn(sql, table, 'insert')}::text`);
  return {
    row,
    triggered,
    jsonColumns: select.jsonColumns,
    text: `insert into ${table} as ${alias} ${names && `(${names})`} ${source} returning ${select.toString()}`,
  };
}
