import { Interruption, pastLimit } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';

export function tookTooLong(limits: Limits): Interruption {
  const { code, message } = pastLimit('The query took too long, in milliseconds', 'statementMs', limits);
  return new Interruption(code, message);
}
