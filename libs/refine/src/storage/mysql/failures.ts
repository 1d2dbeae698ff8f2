import type { EntityMetadata } from '@mikro-orm/core';
import type { Resource } from '../../contract/resource.js';
import type { ConstraintViolation } from '../../contract/store.js';
import { toArray } from '../../contract/values.js';
import type { Failure, Refusal } from '../database.js';
import { type ReportedViolation, violationOf } from '../sql/violations.js';

interface ServerError {
  errno?: number;
  code?: string;
  sqlState?: string;
  sqlMessage?: string;
  sql?: string;
}

const VIOLATIONS: Record<number, [ReportedViolation['kind'], names: RegExp]> = {
  1062: ['unique', /for key '([^']*)'$/],
  1451: ['reference', /^$/],
  1452: ['reference', /FOREIGN KEY \((.*?)\)/],
  1048: ['required', /'(.*?)'/],
  1364: ['required', /'(.*?)'/],
  4025: ['check', /CONSTRAINT `(.*?)`/],
  3819: ['check', /constraint '(.*?)'/],
  // A value that its column cannot hold.
  1264: ['capacity', /column '(.*?)'/],
  1265: ['capacity', /column '(.*?)'/],
  3643: ['capacity', /column '(.*?)'/],
  1406: ['capacity', /column '(.*?)'/],
  1366: ['capacity', /[`']([^`']*)[`'] at row \d+$/],
  1292: ['capacity', /[`']([^`']*)[`'] at row \d+$/],
};

/** A table that was made under a lax `sql_mode` may have such a default, so the caller need not have sent it. */
const ZERO_DATE = /^Incorrect date(time)? value: '\d{4}-(00|\d\d-00)/;

const FAILURES: [Failure, errnos: number[]][] = [
  ['conflict', [1020, 1205, 1213]],
  // Too many connections, a shutdown, a killed connection, a read-only server and a full disk.
  ['outage', [1040, 1203, 1226, 1053, 1927, 1290, 1836, 1021, 1114]],
  ['timeout', [1317, 1969, 3024]],
  ['pattern', [1139, ...Array.from({ length: 16 }, (_, index) => 3685 + index), 3887, 3900]],
  // Text outside the column's character set, a value that is too large, and a trigger's refusal.
  ['value', [1267, 1270, 1271, 1367, 1690, 1118, 1153, 1644, 3157, 3854, 3988]],
  // A geometry that is malformed, or out of its reference system.
  ['value', [1416, 3037, 3548, 3616, 3617, 4079]],
  ['complexity', [1116, 1436, 1473]],
  ['policy', [1369]],
  ['privilege', [1044, 1142, 1143, 1227, 1370]],
  ['missing-database', [1049]],
];

/** The driver's own errors have no number. */
const LOST_CONNECTION = /^PROTOCOL_CONNECTION_LOST |^\S+ Can't add new command when connection is in closed state/;

export function violationIn(error: Error, resource?: Resource): ConstraintViolation | undefined {
  const { errno = 0, sqlMessage = '', sql = '' } = error as ServerError;
  const [kind, pattern] = (sqlMessage && VIOLATIONS[errno]) || [];
  if (!kind) return undefined;
  const table = /^(?:insert into|update|delete from) (?:`[^`]*`\.)?`([^`]*)`/.exec(sql)?.[1] ?? '';
  const names = pattern!.exec(sqlMessage)?.[1] ?? '';
  const reported: ReportedViolation = {
    kind: ZERO_DATE.test(sqlMessage) ? 'zero-date' : kind,
    table,
    constraint: kind === 'unique' || kind === 'check' ? names.replace(`${table}.`, '') : undefined,
    columns(metadata) {
      if (kind === 'unique') return columnsOfIndex(metadata, names.replace(`${table}.`, ''));
      return kind === 'reference'
        ? names.split(/[`, ]+/)
        : // The check that a column is JSON is named `table.column`.
          [names, names.replace(/_check\d*$/, '').replace(`${table}_`, ''), names.replace(`${table}.`, '')];
    },
    values: /^Duplicate entry '(.*)' for key/s.exec(sqlMessage)?.[1],
  };
  return violationOf(reported, resource);
}

/** The server tells only an index's name: one that the mapping gives, or else one that the ORM made of the columns. */
function columnsOfIndex(metadata: EntityMetadata, index: string): string[] {
  const columnsOf = (properties: readonly string[]): string[] =>
    properties.flatMap((property) => metadata.properties[property as never]?.fieldNames ?? []);
  if (index === 'PRIMARY') return columnsOf(metadata.primaryKeys);
  const keys = [
    ...metadata.props.flatMap(({ name, unique }) => (unique ? { name: unique, columns: columnsOf([name]) } : [])),
    ...metadata.uniques.map(({ name, properties }) => ({ name, columns: columnsOf(toArray(properties) as string[]) })),
  ];
  // The ORM ends a name that is too long with a hash.
  const start = index.length === 64 ? index.slice(0, 50) : index;
  const key =
    keys.find(({ name }) => name === index) ??
    keys.find(({ columns }) => `${metadata.tableName}_${columns.join('_')}_unique`.startsWith(start));
  return key?.columns ?? [index];
}

export function failureIn({ errno = 0, code, sqlMessage, message }: Error & ServerError): Failure | undefined {
  if (LOST_CONNECTION.test(`${code} ${message}`)) return 'outage';
  if (sqlMessage === undefined && !String(code).startsWith('ER_')) return undefined;
  return FAILURES.find(([, errnos]) => errnos.includes(errno))?.[0];
}

/** `signal` has the SQLSTATE 45000 by convention, and the number 1644 unless it names another. */
export function refusalIn({ errno, sqlState, sqlMessage }: Error & ServerError): Refusal | undefined {
  const isSignal = errno === 1644 || sqlState?.startsWith('45');
  return isSignal && sqlMessage ? { code: 'validation_failed', message: sqlMessage } : undefined;
}
