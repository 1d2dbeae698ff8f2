import { pastLimit, type RefineException } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';

export function tookTooLong(limits: Limits): RefineException {
  return pastLimit('The query took too long, in milliseconds', 'statementMs', limits);
}
