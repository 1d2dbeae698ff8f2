import type { Resource } from '../../contract/resource.js';
import type { ConstraintViolation } from '../../contract/store.js';
import type { Failure, Refusal } from '../database.js';
import { namesIn } from '../schema/constraints.js';
import { type ReportedViolation, violationOf } from '../sql/violations.js';

const VIOLATIONS: Record<string, ReportedViolation['kind']> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'reference',
  SQLITE_CONSTRAINT_NOTNULL: 'required',
  SQLITE_CONSTRAINT_CHECK: 'check',
};

/** Matched against the code and the message. */
const FAILURES: [Failure, RegExp][] = [
  ['conflict', /^SQLITE_(BUSY|LOCKED)/],
  ['outage', /^SQLITE_(FULL|IOERR|CANTOPEN|READONLY)/],
  ['timeout', /^SQLITE_INTERRUPT/],
  [
    'pattern',
    /^SQLITE_ERROR .*(without operand|unmatched '|unclosed '|unknown \\ escape|in '\{m,n}'|m and n|unrecognized character)/s,
  ],
  ['value', /^SQLITE_(TOOBIG|MISMATCH|CONSTRAINT_(TRIGGER|DATATYPE))|^SQLITE_ERROR .*(malformed JSON)$/s],
  [
    'complexity',
    /^SQLITE_ERROR .*(parser stack overflow|Expression tree is too large|pattern too complex|integer overflow|too many (terms|columns))/s,
  ],
];

export function violationIn(error: Error, resource?: Resource): ConstraintViolation | undefined {
  const { code = '' } = error as { code?: string };
  // `on delete restrict` is told as a trigger.
  const kind = /^SQLITE_.* FOREIGN KEY constraint failed$/s.test(`${code} ${error.message}`)
    ? 'reference'
    : VIOLATIONS[code];
  if (!kind) return undefined;
  const names = /constraint failed: (.*)$/s.exec(error.message)?.[1] ?? '';
  const index = /^index '(.*)'$/s.exec(names)?.[1];
  const reported: ReportedViolation = {
    kind,
    // The others name their table, as `post.title`.
    table: kind === 'check' || index ? undefined : (/^([^.]+)\./.exec(names)?.[1] ?? ''),
    constraint: kind === 'check' ? names : index,
    columns: ({ tableName }) =>
      kind === 'check'
        ? namesIn(names.replace(`${tableName}_`, '').replace(/_check\d*$/, ''))
        : names.split(', ').map((name) => name.slice(tableName.length + 1)),
  };
  return violationOf(reported, resource);
}

export function failureIn(error: Error): Failure | undefined {
  const text = `${(error as { code?: string }).code} ${error.message}`;
  return FAILURES.find(([, pattern]) => pattern.test(text))?.[0];
}

export function refusalIn({ code, message }: Error & { code?: string }): Refusal | undefined {
  const isRaised = code === 'SQLITE_CONSTRAINT_TRIGGER' && !message.endsWith('FOREIGN KEY constraint failed');
  return isRaised ? { code: 'validation_failed', message } : undefined;
}
