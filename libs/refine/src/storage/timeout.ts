import { Interruption, pastLimit } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';

export function tookTooLong(limits: Limits): Interruption {
  const { code, message } = pastLimit('The query took too long, in milliseconds', 'statementMs', limits);
  return new Interruption(code, message);
}

/** Nobody receives it. It is not a 5xx, as the server has done nothing wrong. */
export function clientLeft(): Interruption {
  return new Interruption('invalid_query', 'The client left before the query was done');
}
