import { RefineException } from '../../contract/errors.js';
import { stringifyJson } from '../../contract/json-number.js';
import { sizeOf } from '../../contract/sizes.js';

/** Left free for what an answer has around its records. */
const ENVELOPE_BYTES = 300;
/** `sizeOf` overrates small values by less than this. */
const MOST_OVERRATED = 16;

/** Keeps answers small enough for an assistant's context. */
export class AnswerLimit {
  constructor(private readonly bytes: number) {}

  fits(data: unknown): boolean {
    return this.countFitting([data]) === 1;
  }

  /** How many of the first items fit in one answer. */
  countFitting(items: readonly unknown[]): number {
    let room = this.bytes - ENVELOPE_BYTES;
    const count = items.findIndex((item) => (room -= bytesOf(item, room) + 1) < 0);
    return count < 0 ? items.length : count;
  }

  /** Gives the data back, or refuses it with advice on asking for less. */
  demand<T>(data: T, advice: string): T {
    if (this.fits(data)) return data;
    throw this.refusal(advice);
  }

  refusal(advice: string): RefineException {
    const problem = `The answer would be larger than ${this.bytes} bytes (mcp.answerBytes)`;
    return new RefineException('limit_exceeded', `${problem}. ${advice}`);
  }
}

/** A value that is far too large is not encoded just to be measured. */
function bytesOf(value: unknown, room: number): number {
  const most = room * MOST_OVERRATED;
  return sizeOf(value, most) > most ? Infinity : Buffer.byteLength(stringifyJson(value ?? null));
}
