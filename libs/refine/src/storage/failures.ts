import { Logger } from '@nestjs/common';
import { OptimisticLockError, ValidationError } from '@mikro-orm/core';
import { isKnown, RefineException, retryLater, unavailable } from '../contract/errors.js';
import { explainMissingTable } from '../contract/missing-table.js';
import { ConstraintViolation } from '../contract/store.js';
import { asMongoViolation, mongoFailureOf } from './mongodb/failures.js';
import { writeSkipped } from './orm/skipped-writes.js';
import { metRule } from './postgres/compiled/insert-triggers.js';
import { asViolation, failureOf } from './sql/violations.js';

const OUTAGE_CODES = [
  /^E(CONN(REFUSED|RESET|ABORTED)|TIMEDOUT|PIPE|(HOST|NET)(UNREACH|DOWN)|NOTFOUND|AI_AGAIN)$/,
  // PostgreSQL: the connection, a shutdown, resources, a session that idled too long, and a primary that was demoted.
  /^(08...|57P0.|53...|25P03|25006)$/,
  /^(PROTOCOL_CONNECTION_LOST|ER_(CON_COUNT_ERROR|TOO_MANY_USER_CONNECTIONS|SERVER_SHUTDOWN|CONNECTION_KILLED))$/,
];
/** The row would leave a view that has `with check option`. */
const VIEW_CHECKS = ['44000', 'ER_VIEW_CHECK_FAILED'];
const NO_PRIVILEGE = ['42501', 'ER_TABLEACCESS_DENIED_ERROR', 'ER_COLUMNACCESS_DENIED_ERROR'];
const LOST_CONNECTION =
  /^(Connection terminated|timeout exceeded when trying to connect|timeout expired|Query read timeout|Client (has encountered a connection error|was closed)|Can't add new command when connection is in closed state)/;

/** Turns what a database threw into an answer that holds no SQL. What is the app's own fault stays an error. */
export function explainFailure(thrown: unknown, writing: boolean): unknown {
  if (isKnown(thrown) || !(thrown instanceof Error)) return thrown;
  const cause = asMongoViolation(asViolation(thrown));
  if (cause instanceof ConstraintViolation) {
    if (cause.kind === 'unique')
      return new RefineException('unique_violation', 'Another record already has these values', { cause });
    return new RefineException('validation_failed', 'The values break a rule of the database', { cause });
  }
  const code = String((thrown as { code?: string }).code);
  if (thrown instanceof OptimisticLockError)
    return new RefineException('stale_version', 'The record was changed by somebody else. Read it again', { cause });
  const failure = mongoFailureOf(thrown) ?? failureOf(thrown);
  if (failure === 'conflict')
    return retryLater('write_conflict', 'Another request was changing the same records. Try again', 1, cause);
  if (failure === 'outage' || OUTAGE_CODES.some((codes) => codes.test(code)) || LOST_CONNECTION.test(thrown.message))
    return unavailable('The database is not available. Try again', cause);
  if (failure === 'timeout')
    return writing
      ? unavailable('The database gave up on this write. Try again', cause)
      : new RefineException('limit_exceeded', 'The query took longer than the database allows. Narrow it', { cause });
  if (metRule(thrown)) return writeSkipped(undefined, 'write', cause);
  if ((code === '42501' && thrown.message.includes('row-level security')) || VIEW_CHECKS.includes(code))
    return new RefineException('forbidden', 'You may not write this record', { cause });
  if (NO_PRIVILEGE.includes(code)) return lacksPrivilege(thrown);
  if (failure === 'complexity')
    return new RefineException('unsupported', 'The query is too large for this database. Simplify or narrow it', {
      cause,
    });
  if (failure === 'pattern')
    return new RefineException('invalid_query', 'The database cannot read this regular expression', { cause });
  if (
    failure === 'value' ||
    (writing &&
      thrown instanceof ValidationError &&
      /^(Could not convert|Invalid enum|Trying to set)/.test(thrown.message))
  ) {
    return new RefineException(
      writing ? 'validation_failed' : 'invalid_query',
      'The database does not accept one of the values',
      { cause },
    );
  }
  return explainMissingTable(thrown);
}

/** It may be meant, where each request has its own role, or be a forgotten grant. Only the log names the table. */
function lacksPrivilege(cause: Error): RefineException {
  new Logger('RefineModule').warn(
    `The database refused a request: ${cause.message}. If it should not, grant the privilege. A delete locks its rows, which takes UPDATE too`,
  );
  return new RefineException('forbidden', 'The database user lacks a privilege that this request needs', { cause });
}
