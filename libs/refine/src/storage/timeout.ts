import { Interruption, pastLimit } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';

const SLOW = 'The query took too long, in milliseconds';
const SLOW_OR_LOCKED =
  'A statement ran, or waited for a lock that another transaction holds, for too many milliseconds';

/** The server does not tell what a cancelled statement was doing. One that takes locks was most likely waiting for one. */
export function tookTooLong(limits: Limits, takesLocks = false): Interruption {
  const { code, message } = pastLimit(takesLocks ? SLOW_OR_LOCKED : SLOW, 'statementMs', limits);
  return new Interruption(code, message);
}

/** Nobody receives it. It is not a 5xx, as the server has done nothing wrong. */
export function clientLeft(): Interruption {
  return new Interruption('invalid_query', 'The client left before the query was done');
}
