import type { ErrorCode } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import type { Failure, Refusal } from '../database.js';
import { type ReportedViolation, violationOf } from '../sql/violations.js';

interface PostgresError {
  code?: string;
  detail?: string;
  table?: string;
  column?: string;
  constraint?: string;
  /** The calls that were under way, such as a trigger's. */
  where?: string;
  /** The domain, for a value that it refuses. */
  dataType?: string;
  /** The function of the server that has reported it. */
  routine?: string;
}

const VIOLATIONS: Record<string, ReportedViolation['kind']> = {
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
  // These types report a malformed value as a syntax error.
  ['value', /^42601 .*(of jsonpath input|in (tsquery|tsvector|hstore)|(ltree|lquery) syntax error)/s],
  // There are no rows to return where a rule may replace the statement.
  ['skipped', /^0A000 .*cannot perform \w+ RETURNING/s],
  ['policy', /^44000 |^42501 .*row-level security/s],
  ['privilege', /^42501 /],
  ['missing-database', /^3D000 /],
];

const RAISED_CODES: Record<string, ErrorCode> = { '23505': 'unique_violation', '42501': 'forbidden' };

export function violationIn(error: Error, resource?: Resource): ConstraintViolation | undefined {
  const { code = '', detail = '', table = '', column = '', constraint = '', dataType } = error as PostgresError;
  const kind = VIOLATIONS[code];
  if (!kind) return resource && malformedValueIn(error, resource);
  if (dataType) return violationOf({ kind, constraint: dataType, isDomain: true, columns: () => [] }, resource);
  const [, key = '', values] = /\((.*?)\)=\((.*)\)/s.exec(detail) ?? [];
  const words =
    kind === 'check'
      ? [constraint.replace(`${table}_`, '').replace(/_check\d*$/, '')]
      : kind === 'required'
        ? [column]
        : key.split(/[^\p{L}\p{N}_]+/u);
  return violationOf({ kind, table, constraint, columns: () => words, values }, resource);
}

/** The error names a type, and no column. */
function malformedValueIn(error: Error & PostgresError, { fields }: Resource): ConstraintViolation | undefined {
  if (failureIn(error) !== 'value' || error.where?.includes('function')) return undefined;
  const type = /(?<=for type )\w+|\b(xml|range|multirange|record|jsonpath|tsquery)\b/i.exec(
    error.message.split('"')[0]!,
  )?.[0];
  const suspects = fields.filter(({ capacity }) => type && capacity.otherType?.includes(type.toLowerCase()));
  return suspects.length > 0 ? new ConstraintViolation('capacity', suspects, undefined, true) : undefined;
}

export function failureIn({ code, message }: Error & PostgresError): Failure | undefined {
  return FAILURES.find(([, pattern]) => pattern.test(`${code} ${message}`))?.[0];
}

/** `raise` may name any SQLSTATE. One that asks for a retry keeps its meaning. */
export function refusalIn(error: Error & PostgresError): Refusal | undefined {
  if (error.routine !== 'exec_stmt_raise' && error.code !== 'P0001') return undefined;
  if (['conflict', 'outage', 'timeout'].includes(failureIn(error) ?? '')) return undefined;
  // The ORM appends the detail and the hint, which are for the log.
  const message = error.message.replace(/\n - (detail|hint): .*/s, '');
  return { code: RAISED_CODES[error.code!] ?? 'validation_failed', message };
}
