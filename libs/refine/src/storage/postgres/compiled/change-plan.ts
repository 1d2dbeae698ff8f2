import { stringifyJson } from '../../../contract/json-number.js';
import type { Condition } from '../../../contract/query.js';
import type { Field, KeyedMappedResource } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { ALWAYS, and, idIn } from '../../../query/conditions.js';
import { wholeRowOf } from '../../../query/selection.js';
import { mayBeLarge } from '../../read-bounds.js';
import { conditionSql } from '../../sql/conditions.js';
import { equal } from '../../sql/joins.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import type { Assignments } from './changed-rows.js';
import { numberOf } from './clauses.js';
import { parameterOf } from './columns.js';
import { planReuseOf } from './plan-reuse.js';
import { type Mapper, SelectList } from './rows.js';
import { Statement } from './statement.js';
import { guardSql, triggeredIn } from './trigger-guard.js';

/** An update or a delete of rows by their ids. */
export interface Change {
  resource: KeyedMappedResource;
  ids: readonly Id[];
  /** Absent for a delete. */
  assignments?: Assignments;
  /** Whether the table may have triggers that run before each row. Only for a row that is locked. */
  triggered?: boolean;
  /** Given when the rows are not locked yet. The statement then writes all of them or none. */
  demands?: {
    where: Condition;
    /** The most that the unbounded columns of one row may hold. */
    bytes: number;
  };
}

export interface ChangePlan {
  statement: Statement;
  row: Mapper<Row>;
}

/** The parts of a change that bind values. The rest of the statement follows from `shape`, and is written once. */
export interface ChangeClauses {
  shape: string;
  where: string;
  bytes?: string;
  count?: string;
  /** The new values, either as JSON or as two parameters each: one to write, and one to compare. */
  json?: string;
  parameters?: Map<Field, [string, string]>;
}

const ROW = '"#row"';
const OLD = '"#old"';

/** Two texts may be equal for a column and still differ, and some types have no equality at all. */
const COMPARED_AS_TEXT = new Set(['text', 'enum', 'json']);

export function changeClauses(sql: SqlWriter, change: Change): ChangeClauses {
  const { resource, ids, assignments, triggered, demands } = change;
  const isBatch = ids.length > 1;
  const where = conditionSql(sql, { alias: ROW, resource }, and(idIn(resource.id, ids), demands?.where ?? ALWAYS));
  const clauses: ChangeClauses = {
    shape: `change ${numberOf(resource)} ${isBatch} ${Boolean(triggered)} ${Boolean(demands)} ${where}`,
    where,
  };
  if (demands) clauses.bytes = sql.bind(demands.bytes);
  if (demands && isBatch) clauses.count = sql.bind(ids.length);
  if (!assignments) return clauses;

  const { compared, stamped, rows } = assignments;
  clauses.shape += ` set ${compared.map(numberOf).join()} and ${stamped.map(numberOf).join()}`;
  // The server reads one row faster from parameters, and outside a transaction a stale statement can be repeated.
  if (demands && !isBatch) clauses.parameters = bindEach(sql, [...compared, ...stamped], rows.get(ids[0]!)!);
  else clauses.json = sql.bind(jsonOf(rows));
  return clauses;
}

function bindEach(sql: SqlWriter, fields: readonly Field[], row: Row): Map<Field, [string, string]> {
  return new Map(
    fields.map((field) => {
      const value = parameterOf(row[field.column!.name], field.type === 'json');
      return [field, [sql.bind(value), sql.bind(value)]];
    }),
  );
}

/** Each row of a batch is JSON in a string, as `jsonb` would rewrite the value of a `json` column. */
function jsonOf(rows: ReadonlyMap<Id, Row>): string {
  if (rows.size === 1) return stringifyJson(rows.values().next().value);
  let json = '';
  for (const [id, row] of rows) json += `,${JSON.stringify(String(id))}:${JSON.stringify(stringifyJson(row))}`;
  return `{${json.slice(1)}}`;
}

export function changePlan(sql: SqlWriter, change: Change, clauses: ChangeClauses): ChangePlan {
  const { resource, ids, assignments, triggered, demands } = change;
  const select = new SelectList(sql);
  const fields =
    (assignments ?? demands) ? wholeRowOf(resource).filter(({ mapping }) => !mapping?.formula) : [resource.id];
  const row = select.addRow({ alias: ROW, resource }, fields);

  const table = sql.table(resource.metadata);
  const kind = assignments ? 'update' : 'delete';
  const guard = demands
    ? `(select true ${guardSql(sql, table, kind, '1')})`
    : `not ${triggeredIn(sql, table, kind, triggered)}`;
  const write = (clauses.json ?? clauses.count) ? joinedSql : plainSql;
  const tests = [clauses.where];
  if (demands) tests.push(`${bytesSql(sql, fields)} <= ${clauses.bytes}`);
  // A lock and a delete obey different policies, and a row must pass both.
  if (demands && !assignments) tests.push(`not row_security_active(${sql.platform.escape(table)}::regclass)`);
  const text = `${write(sql, change, clauses, tests.join(' and '))} and ${guard} returning ${select.toString()}`;
  const reuse = planReuseOf(table, resource, idIn(resource.id, ids), true);
  return { row, statement: new Statement(text, reuse, select.jsonColumns) };
}

function plainSql(
  sql: SqlWriter,
  { resource, assignments }: Change,
  { parameters }: ChangeClauses,
  matching: string,
): string {
  const table = `${sql.table(resource.metadata)} ${ROW}`;
  if (!assignments) return `delete from ${table} where ${matching}`;
  const set = setSql(sql, resource, assignments, (field) => parameters!.get(field)![0]);
  const differs = differsSql(sql, ROW, assignments.compared, (field) => parameters!.get(field)![1]);
  return `update ${table} set ${set} where ${matching} and ${differs}`;
}

/** Finds the rows first, each with its new values. Rows that are locked in one order do not deadlock each other. */
function joinedSql(sql: SqlWriter, change: Change, { json, count }: ChangeClauses, matching: string): string {
  const { resource, assignments } = change;
  const table = `${sql.table(resource.metadata)} ${ROW}`;
  const key = sql.key(ROW, resource.id);
  const outputs = assignments
    ? [
        ...key,
        ...assignments.compared.map((field) => sql.column(ROW, field)),
        `${newRowSql(sql, change, json!)} as "#new"`,
      ]
    : key;
  const lock = count ? ` order by ${key.join(', ')} for ${assignments ? 'no key update' : 'update'}` : '';
  const old = `with ${OLD} as materialized (select ${outputs.join(', ')} from ${table} where ${matching}${lock})`;

  const valueOf = (field: Field): string => sql.column(`(${OLD}."#new")`, field);
  const differs = assignments ? differsSql(sql, OLD, assignments.compared, valueOf) : 'true';
  const head = assignments
    ? `update ${table} set ${setSql(sql, resource, assignments, valueOf)} from`
    : `delete from ${table} using`;
  const chosen = count ? `(select count(*) from ${OLD} where ${differs}) = ${count}` : differs;
  return `${old} ${head} ${OLD} where ${equal(key, sql.key(OLD, resource.id))} and ${chosen}`;
}

/** The new values travel as JSON, so the table itself says what type each column has today. */
function newRowSql(sql: SqlWriter, { resource, ids }: Change, json: string): string {
  const own =
    ids.length > 1 ? `((select ${json}::text::jsonb) ->> ${sql.column(ROW, resource.id)}::text)` : `${json}::text`;
  return `json_populate_record(${ROW}.*, ${own}::json)`;
}

function bytesSql(sql: SqlWriter, fields: readonly Field[]): string {
  const large = fields.filter((field) => field.column && mayBeLarge(field));
  return ['0::bigint', ...large.map((field) => `coalesce(octet_length(${sql.column(ROW, field)}::text), 0)`)].join(
    ' + ',
  );
}

function differsSql(
  sql: SqlWriter,
  alias: string,
  fields: readonly Field[],
  valueOf: (field: Field) => string,
): string {
  const tests = fields.map((field) => {
    // As text, a stored `inet` has its netmask and a given one may not.
    const asText = field.array || (COMPARED_AS_TEXT.has(field.type) && field.capacity.otherType !== 'inet');
    const cast = asText ? '::text collate "C"' : '';
    return `${sql.column(alias, field)}${cast} is distinct from ${valueOf(field)}${cast}`;
  });
  return `(${tests.join(' or ')})`;
}

function setSql(
  sql: SqlWriter,
  { metadata }: KeyedMappedResource,
  { compared, stamped }: Assignments,
  valueOf: (field: Field) => string,
): string {
  const assignments = [...compared, ...stamped].map((field) => {
    const [old, fresh] = [sql.column(ROW, field), valueOf(field)];
    // To the ORM, 1.5 is no change of 1.50.
    const value = field.type === 'decimal' ? `case when ${old} = ${fresh} then ${old} else ${fresh} end` : fresh;
    return `${sql.name(field.column!.name)} = ${value}`;
  });
  if (metadata.versionProperty) {
    const { fieldNames, runtimeType, length } = metadata.properties[metadata.versionProperty]!;
    const version = sql.name(fieldNames[0]!);
    const next = runtimeType === 'Date' ? sql.platform.getCurrentTimestampSQL(length) : `${ROW}.${version} + 1`;
    assignments.push(`${version} = ${next}`);
  }
  return assignments.join(', ');
}
