import { pastLimit, RefineException } from './errors.js';
import type { Limits } from './limits.js';

/** An object or an array takes far more memory than its two brackets. */
const CONTAINER_BYTES = 24;
const SCALAR_BYTES = 8;
/** Shorter text is counted by its characters, which is quicker. */
const LONG_TEXT = 256;

/** About as much as a driver, the ORM or an encoder gets through in a few milliseconds. */
export const CHUNK_BYTES = 512 * 1024;
export const CHUNK_ROWS = 1_000;

/** About how many bytes a value takes as JSON. It stops counting once it is past `most`. */
export function sizeOf(value: unknown, most = Infinity): number {
  if (typeof value === 'string') return (value.length < LONG_TEXT ? value.length : Buffer.byteLength(value)) + 2;
  if (typeof value !== 'object' || value === null) return SCALAR_BYTES;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  let size = CONTAINER_BYTES;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && size <= most; index++) size += sizeOf(value[index], most - size);
    return size;
  }
  for (const key in value) {
    size += key.length + 4 + sizeOf((value as Record<string, unknown>)[key], most - size);
    if (size > most) break;
  }
  return size;
}

/** Splits a list into runs that are each quick to handle. An item that is large by itself is a run of its own. */
export function* chunksOf<T>(
  items: readonly T[],
  bytesOf: (item: T) => number = (item) => sizeOf(item, CHUNK_BYTES),
): Generator<T[], void> {
  let [start, bytes] = [0, 0];
  for (let index = 0; index < items.length; index++) {
    const own = bytesOf(items[index]!);
    if (index > start && (bytes + own > CHUNK_BYTES || index - start === CHUNK_ROWS)) {
      yield items.slice(start, index);
      [start, bytes] = [index, 0];
    }
    bytes += own;
  }
  if (start < items.length) yield items.slice(start);
}

/** Counts the bytes of one answer, or of the rows that one query reads, against `limits.answerBytes`. */
export class AnswerSize {
  /** How many more it may take. */
  room: number;

  constructor(private readonly limits: Limits) {
    this.room = limits.answerBytes;
  }

  /** Refuses bytes that are still to be read, and does not count them. */
  demandRoom(bytes: number): void {
    if (bytes > this.room) throw this.refusal();
  }

  add(bytes: number): void {
    this.demandRoom(bytes);
    this.room -= bytes;
  }

  /** Counts a value, and gives it back. */
  counted<T>(value: T): T {
    this.add(sizeOf(value, this.room));
    return value;
  }

  refusal(): RefineException {
    return new TooManyBytes(this.limits);
  }
}

/** The refusal for `limits.answerBytes`. A store gives a read's advice, as it does not know what it reads for. */
export class TooManyBytes extends RefineException {
  readonly #limits: Limits;

  constructor(limits: Limits) {
    const subject = 'The records have too many bytes. Ask for fewer records, fields or includes';
    const { code, message } = pastLimit(subject, 'answerBytes', limits);
    super(code, message);
    this.#limits = limits;
  }

  reworded(subject: string): RefineException {
    return pastLimit(subject, 'answerBytes', this.#limits);
  }
}
