import type { Resource } from '../../contract/resource.js';
import type { ConstraintViolation } from '../../contract/store.js';
import type { Failure } from '../database.js';
import { type Breach, violationOf } from '../sql/violations.js';

interface PostgresError {
  code?: string;
  detail?: string;
  table?: string;
  column?: string;
  constraint?: string;
}

const BREACHES: Record<string, Breach['kind']> = {
  '23505': 'unique',
  '23P01': 'unique',
  '23503': 'reference',
  '23001': 'reference',
  '23502': 'required',
  '23514': 'check',
};

/** Matched against the SQLSTATE and the message. The first that matches counts. */
const FAILURES: [Failure, RegExp][] = [
  ['conflict', /^(40001|40P01|55P03) /],
  // The connection, a shutdown, resources, a session that idled too long, and a primary that was demoted.
  ['outage', /^(08...|57P0.|53...|25P03|25006) /],
  // The driver's own errors have no SQLSTATE.
  [
    'outage',
    /^\S+ (Connection terminated|timeout exceeded when trying to connect|timeout expired|Query read timeout|Client (has encountered a connection error|was closed))/,
  ],
  ['timeout', /^57014 /],
  ['pattern', /^2201B /],
  // Class 22 is a value that its type cannot take, and 54 one that is too large. P0001 is a trigger's refusal.
  ['value', /^((22|54)...|P0001) /],
  // There are no rows to return where a rule may replace the statement.
  ['skipped', /^0A000 .*cannot perform \w+ RETURNING/s],
  ['policy', /^44000 |^42501 .*row-level security/s],
  ['privilege', /^42501 /],
  ['missing-database', /^3D000 /],
];

export function violationIn(error: Error, resource?: Resource): ConstraintViolation | undefined {
  const { code = '', detail = '', table = '', column, constraint = '' } = error as PostgresError;
  const kind = BREACHES[code];
  if (!kind) return undefined;
  const [, key = '', values] = /\((.*?)\)=\((.*)\)/s.exec(detail) ?? [];
  const words =
    kind === 'check'
      ? [constraint.replace(`${table}_`, '').replace(/_check\d*$/, '')]
      : kind === 'required'
        ? [column!]
        : key.split(/[^\p{L}\p{N}_]+/u);
  return violationOf({ kind, table, columns: () => words, values }, resource);
}

export function failureIn({ code, message }: Error & PostgresError): Failure | undefined {
  return FAILURES.find(([, pattern]) => pattern.test(`${code} ${message}`))?.[0];
}
