import { OptimisticLockError, ValidationError } from '@mikro-orm/core';
import { isKnown, RefineException, retryLater, unavailable } from '../contract/errors.js';
import { logger } from '../contract/log.js';
import { explainMissingTable } from '../contract/missing-table.js';
import { TooManyBytes } from '../contract/sizes.js';
import { ConstraintViolation } from '../contract/store.js';
import { asViolation, failureOf, refusalOf } from './databases.js';
import { writeSkipped } from './orm/skipped-writes.js';

const LARGE_WRITE =
  'The records that this request changes, deletes or answers with have too many bytes, ' +
  'counting those that a delete cascades to. Write fewer at a time';

/** Turns what a database threw into an answer that holds no SQL. What is the app's own fault stays an error. */
export function explainFailure(thrown: unknown, writing: boolean): unknown {
  if (writing && thrown instanceof TooManyBytes) return thrown.reworded(LARGE_WRITE);
  if (isKnown(thrown) || !(thrown instanceof Error)) return thrown;
  const refusal = writing && refusalOf(thrown);
  if (refusal) return new RefineException(refusal.code, refusal.message, { cause: thrown });
  const cause = asViolation(thrown);
  if (cause instanceof ConstraintViolation) {
    if (cause.kind === 'unique')
      return new RefineException('unique_violation', 'Another record already has these values', { cause });
    return new RefineException('validation_failed', 'The values break a rule of the database', { cause });
  }
  if (thrown instanceof OptimisticLockError)
    return new RefineException('stale_version', 'The record was changed by somebody else. Read it again', { cause });
  const failure = failureOf(thrown);
  if (failure === 'conflict')
    return retryLater('write_conflict', 'Another request was changing the same records. Try again', 1, cause);
  if (failure === 'outage') return unavailable('The database is not available. Try again', cause);
  if (failure === 'timeout')
    return writing
      ? unavailable('The database gave up on this write. Try again', cause)
      : new RefineException('limit_exceeded', 'The query took longer than the database allows. Narrow it', { cause });
  if (failure === 'skipped') return writeSkipped(undefined, 'write', cause);
  if (failure === 'policy') return new RefineException('forbidden', 'You may not write this record', { cause });
  if (failure === 'privilege') return lacksPrivilege(thrown);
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
  logger.warn(`The database refused a request: ${cause.message}. If it should not, grant the privilege`);
  return new RefineException('forbidden', 'The database user lacks a privilege that this request needs', { cause });
}
