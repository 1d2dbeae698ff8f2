import type { Resource } from '../../contract/resource.js';
import { remember, type Row } from '../../contract/values.js';
import { wholeRowOf } from '../../query/selection.js';
import type { SqlWriter } from '../sql/sql-writer.js';
import { arrayLiteral } from '../sql/values.js';
import type { NewRow } from './new-rows.js';
import { type Mapper, SelectList } from './rows.js';
import { Statement } from './statement.js';

export interface InsertPlan {
  statement: Statement;
  row: Mapper<Row>;
  /** The column that says whether the table has triggers, which may change a row after `returning` has read it. */
  triggered: number;
}

const jsonColumns = new WeakMap<Resource, string[]>();

/**
 * The rows travel as one JSON value, so the statement is the same for any number of them, and the table itself says
 * what type each column has today.
 */
export function jsonInsertPlan(
  sql: SqlWriter,
  resource: Resource,
  columns: readonly string[],
  json: string,
): InsertPlan {
  const table = sql.table(resource.metadata!);
  const names = columns.map((name) => sql.name(name)).join(', ');
  // A row of nulls. With a null row, a column that is left out would fail its domain's `not null` despite its default.
  const blank = `select row("#row".*)::${table} from (select) "#one" left join ${table} "#row" on false`;
  const source = `select ${names} from json_populate_recordset((${blank}), ${json}::text::json)`;
  const { text, ...plan } = returning(sql, resource, names, source);
  return { ...plan, statement: new Statement(text, { table, tests: [], stable: true }) };
}

/** The rows as a `values` list, in which each may leave its own columns to their defaults. */
export function tuplesSql(
  sql: SqlWriter,
  resource: Resource,
  columns: readonly string[],
  rows: readonly NewRow[],
): string {
  const json = remember(jsonColumns, resource, () =>
    wholeRowOf(resource).flatMap(({ type, column }) => (type === 'json' && column ? column.name : [])),
  );
  const valueSql = (column: string, value: unknown): string => {
    if (value === undefined || value === null) return value === null ? 'null' : 'default';
    return sql.bind(json.includes(column) ? JSON.stringify(value) : textOf(value));
  };
  return rows.map((row) => `(${columns.map((column) => valueSql(column, row[column])).join(', ')})`).join(', ');
}

/** The types of its parameters are fixed when it is prepared, so a change of a column's type may break it. */
export function tuplesInsertPlan(
  sql: SqlWriter,
  resource: Resource,
  columns: readonly string[],
  tuples: string,
): InsertPlan {
  const names = columns.map((name) => sql.name(name)).join(', ');
  const { text, ...plan } = returning(sql, resource, names, `values ${tuples}`);
  return {
    ...plan,
    statement: new Statement(text, { table: sql.table(resource.metadata!), tests: [], stable: false }),
  };
}

/** For rows that give different columns. It is of no use to another batch. */
export function mixedInsertPlan(sql: SqlWriter, resource: Resource, rows: readonly NewRow[]): InsertPlan {
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  return tuplesInsertPlan(sql, resource, columns, tuplesSql(sql, resource, columns, rows));
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return arrayLiteral(value.map((item) => (item === null ? null : textOf(item))));
  return value instanceof Date ? value.toISOString() : String(value);
}

function returning(
  sql: SqlWriter,
  resource: Resource,
  names: string,
  source: string,
): Omit<InsertPlan, 'statement'> & { text: string } {
  const table = sql.table(resource.metadata!);
  const alias = sql.alias();
  const select = new SelectList(sql);
  const row = select.addRow(
    { alias, resource },
    wholeRowOf(resource).filter(({ mapping }) => !mapping?.formula),
  );
  const triggered = select.add(
    `exists (select from pg_trigger where tgrelid = ${sql.platform.escape(table)}::regclass and not tgisinternal)::text`,
  );
  return {
    row,
    triggered,
    text: `insert into ${table} as ${alias} ${names && `(${names})`} ${source} returning ${select.toString()}`,
  };
}
