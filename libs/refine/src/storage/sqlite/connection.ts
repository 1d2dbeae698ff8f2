import type { EntityManager } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Field } from '../../contract/resource.js';
import { keepDoubleDigits } from '../../patches/orm-lossy-values.js';
import { DOUBLE_DIGITS } from '../../resource/numbers.js';
import type { Breach, Failure, SqlDialect } from '../sql/dialect.js';
import { sharedObstacle } from '../sql/common-dialect.js';

const BREACHES: Record<string, Breach['kind']> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'reference',
  SQLITE_CONSTRAINT_NOTNULL: 'required',
  SQLITE_CONSTRAINT_CHECK: 'check',
};

/** Matched against the code and the message. */
const FAILURES: Record<Failure, RegExp> = {
  conflict: /^SQLITE_(BUSY|LOCKED)/,
  outage: /^SQLITE_(FULL|IOERR|CANTOPEN|READONLY)/,
  timeout: /^SQLITE_INTERRUPT/,
  pattern:
    /^SQLITE_ERROR .*(without operand|unmatched '|unclosed '|unknown \\ escape|in '\{m,n}'|m and n|unrecognized character)/s,
  value: /^SQLITE_(TOOBIG|MISMATCH|CONSTRAINT_(TRIGGER|DATATYPE))|^SQLITE_ERROR .*(malformed JSON)$/s,
  complexity:
    /^SQLITE_ERROR .*(parser stack overflow|Expression tree is too large|pattern too complex|integer overflow|too many (terms|columns))/s,
};

export function breachIn(error: Error): Breach | undefined {
  const { code = '' } = error as { code?: string };
  // `on delete restrict` is told as a trigger.
  const kind = /^SQLITE_.* FOREIGN KEY constraint failed$/s.test(`${code} ${error.message}`)
    ? 'reference'
    : BREACHES[code];
  if (!kind) return undefined;
  const names = /constraint failed: (.*)$/s.exec(error.message)?.[1] ?? '';
  return {
    kind,
    // Only these name their table, as `post.title`.
    table: kind === 'check' ? undefined : (/^([^.\s]+)\./.exec(names)?.[1] ?? ''),
    columns: ({ tableName }) =>
      kind === 'check'
        ? names
            .replace(`${tableName}_`, '')
            .replace(/_check\d*$|'[^']*'/g, '')
            .split(/[^\p{L}\p{N}_]+/u)
        : names.split(', ').map((name) => name.slice(tableName.length + 1)),
  };
}

export function failureIn(error: Error): Failure | undefined {
  const text = `${(error as { code?: string }).code} ${error.message}`;
  return (Object.keys(FAILURES) as Failure[]).find((failure) => FAILURES[failure].test(text));
}

export function obstacle(field: Field): ReturnType<SqlDialect['obstacle']> {
  if (field.type === 'decimal' && (field.capacity.scale ?? 0) >= DOUBLE_DIGITS)
    return [`SQLite keeps only ${DOUBLE_DIGITS} digits of a decimal`, 'Lower its `scale`, or keep it as text'];
  return sharedObstacle(field);
}

export async function openConnection(em: EntityManager): Promise<void> {
  const { url, syncUrl } = em.config.get('driverOptions') as { url?: string; syncUrl?: string };
  if (syncUrl || /^(https?|libsql):/.test(url ?? em.config.get('dbName') ?? ''))
    throw new ConfigurationError('MikroORM', 'a remote libSQL database is not supported', 'Name a file in `dbName`');
  keepDoubleDigits(em.getPlatform());
  // This fails if the app brought a Kysely dialect of its own, whose faults are not known.
  await em.getConnection().getNativeClient();
}
