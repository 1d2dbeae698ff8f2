import type { ImportError, ImportQuestion } from '#wire';
import type { RefineException } from '../../contract/errors.js';
import { Invalid } from '../core-api.js';

/** A value that cannot be read until a parameter says how. */
export class Unsettled extends Invalid {
  constructor(
    reason: string,
    readonly question: ImportQuestion,
  ) {
    super(reason);
  }
}

export function rowErrorOf(row: number, column: string | null, invalid: Invalid): ImportError {
  return { row, column, message: invalid.reason, ...(invalid instanceof Unsettled && { question: invalid.question }) };
}

/** A refusal of the whole file, with the parameter that settles it. */
export function asking(refusal: RefineException, question: ImportQuestion): RefineException {
  Object.assign(refusal.getResponse(), { question });
  return refusal;
}
