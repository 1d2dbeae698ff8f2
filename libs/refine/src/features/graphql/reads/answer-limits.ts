import { pastLimit, type RefineException } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import { AnswerSize } from '../../../contract/sizes.js';

/** Counts all that one request is answered with. The executor sees each operation alone, and none of its aliases. */
export class AnswerLimits {
  #rows = 0;
  #bytes = 0;

  constructor(private readonly limits: Limits) {}

  add(rows: number, bytes: number): void {
    this.#rows += rows;
    this.#bytes += bytes;
    this.check();
  }

  /** Refuses once the answer has gone past a limit, and from then on. */
  check(): void {
    if (this.#rows > this.limits.answerRows) throw tooManyRows(this.limits);
    if (this.#bytes > this.limits.answerBytes) throw new AnswerSize(this.limits).refusal();
  }
}

export function tooManyRows(limits: Limits): RefineException {
  return pastLimit('The answer has too many rows. Ask for smaller pages, or for fewer', 'answerRows', limits);
}
