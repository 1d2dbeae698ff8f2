import { type ErrorCode, internalError, isKnown, RefineException } from '../../contract/errors.js';
import { logFailure } from '../../contract/log.js';
import type { RefineRequest } from '../../contract/rule.js';
import { isObject, type Row } from '../../contract/values.js';

const SEE_DESCRIBE = '`describe` gives the names, types and operators that you may use.';
const NOT_FOR_THIS_USER = 'The same call will be refused again. `describe` tells what this user may do.';
const RETRY = 'Nothing was changed. Wait a moment, and make the same call again.';

/** A message says what is wrong, and these say what an assistant can do about it with the tools that it has. */
const HINTS: Partial<Record<ErrorCode, string>> = {
  invalid_query: `Correct that argument. ${SEE_DESCRIBE}`,
  invalid_body: `Correct \`data\`. ${SEE_DESCRIBE}`,
  validation_failed: `Nothing was changed. Correct the values that the error names. ${SEE_DESCRIBE}`,
  limit_exceeded: 'Ask for less in one call.',
  unauthorized: 'The user must sign in for this.',
  forbidden: NOT_FOR_THIS_USER,
  method_not_allowed: NOT_FOR_THIS_USER,
  not_found: '`describe` gives the resources and their actions, and `list` finds the ids of records.',
  unique_violation: 'Use another value, or find the existing record with `list` and update that.',
  still_referenced: 'Other records refer to this one. They must be changed or deleted first.',
  stale_version: 'Read the record again with `get`, and make the change with its new version.',
  write_conflict: RETRY,
  unavailable: RETRY,
  unknown_result: 'Read the record to see whether the change was made, before you repeat it.',
};

/** The body that REST would answer with, and a `hint`. Of a failure that is not a refusal, only the log tells more. */
export function refusalOf(thrown: unknown, { requestId }: RefineRequest): Row {
  const error = isKnown(thrown) ? thrown : internalError();
  const statusCode = error.getStatus();
  if (statusCode >= 500) logFailure('An MCP tool failed', thrown);
  const body = error.getResponse();
  return {
    statusCode,
    ...(isObject(body) ? body : { message: body }),
    hint: error instanceof RefineException ? HINTS[error.code] : undefined,
    requestId,
  };
}
