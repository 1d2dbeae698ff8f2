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

const jsonColumns = new WeakMap<KeyedMappedResource, string[]>();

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
  const { text, ...plan } = returning(sql, resource, names, source, alone);
  return { ...plan, statement: new Statement(text, { table, tests: [], stable: true }) };
}

/** The rows as a `values` list, in which each may leave its own columns to their defaults. */
export function tuplesSql(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  columns: readonly string[],
  rows: readonly NewRow[],
  alone: boolean,
): string {
  const json = remember(jsonColumns, resource, () =>
    wholeRowOf(resource)
      .flatMap(leavesOf)
      .flatMap((field) => (field.type === 'json' && field.column && isKnownColumn(field) ? field.column.name : [])),
  );
  let guarded = !alone;
  const valueSql = (column: string, value: unknown): string => {
    if (value === undefined) return 'default';
    const mark = value === null ? 'null' : sql.bind(parameterOf(value, json.includes(column)));
    if (guarded) return mark;
    guarded = true;
    // A `values` list takes no `limit`. This subquery finds nothing, and leaves the value the type of its column.
    const table = sql.table(resource.metadata);
    return `coalesce((select ${sql.name(column)} from ${table} where false ${guardSql(sql, table, 'insert', '0')}), ${mark})`;
  };
  return rows.map((row) => `(${columns.map((column) => valueSql(column, row[column])).join(', ')})`).join(', ');
}

/** The types of its parameters are fixed when it is prepared, so a change of a column's type may break it. */
export function tuplesInsertPlan(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  columns: readonly string[],
  tuples: string,
  alone: boolean,
): InsertPlan {
  const names = columns.map((name) => sql.name(name)).join(', ');
  const { text, ...plan } = returning(sql, resource, names, `values ${tuples}`, alone);
  return {
    ...plan,
    statement: new Statement(text, { table: sql.table(resource.metadata), tests: [], stable: false }),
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
  return tuplesInsertPlan(sql, resource, columns, tuplesSql(sql, resource, columns, rows, alone), alone);
}

function returning(
  sql: SqlWriter,
  resource: KeyedMappedResource,
  names: string,
  source: string,
  alone: boolean,
): Omit<InsertPlan, 'statement'> & { text: string } {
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
    text: `insert into ${table} as ${alias} ${names && `(${names})`} ${source} returning ${select.toString()}`,
  };
}
