import { pastLimit, type RefineException } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import { AnswerSize } from '../../../contract/sizes.js';

/** The quotes, the colon and the comma around a key. */
const PUNCTUATION_BYTES = 4;
/** A member of a wide object takes up to three times this in memory, however short its alias and its value are. */
const LEAST_MEMBER_BYTES = 24;

/** What one selected field of one object counts for. */
export function memberBytes(key: string, valueBytes: number): number {
  return Math.max(LEAST_MEMBER_BYTES, key.length + PUNCTUATION_BYTES + valueBytes);
}

/** Counts all that one request is answered with. The executor sees each operation alone, and none of its aliases. */
export class AnswerLimits {
  #rows = 0;
  #bytes = 0;

  constructor(private readonly limits: Limits) {}

  add(rows: number, bytes: number): void {
    this.count(rows, bytes);
    this.check();
  }

  /** Leaves the refusal to whatever comes next. */
  count(rows: number, bytes: number): void {
    this.#rows += rows;
    this.#bytes += bytes;
  }

  /** Gives a function that forgets all that is counted from now on. */
  checkpoint(): () => void {
    const [rows, bytes] = [this.#rows, this.#bytes];
    return () => void ([this.#rows, this.#bytes] = [rows, bytes]);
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
