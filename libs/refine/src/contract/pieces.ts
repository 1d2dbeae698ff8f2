import { stringifyJson } from './json-number.js';
import { andThen, isOverdue, mapPaced, nextTurn } from './pacing.js';
import { CHUNK_BYTES, chunksOf, sizeOf } from './sizes.js';
import { type Awaitable, isPlainObject, type Row } from './values.js';

/** An answer as a format writes it. Each piece is quick to make, and other requests are served between them. */
export type Pieces = Iterable<string | Uint8Array>;

/** Whether a value is a list or an object that is too large to encode in one go. */
export function needsPieces(value: unknown): value is unknown[] | Row {
  const isContainer = Array.isArray(value) || (isPlainObject(value) && !('toJSON' in value));
  return isContainer && sizeOf(value, CHUNK_BYTES) > CHUNK_BYTES;
}

/** The members of an object that JSON would write. */
export function writtenEntries(object: Row): [string, unknown][] {
  return Object.entries(object).filter(([, value]) => !['undefined', 'function', 'symbol'].includes(typeof value));
}

type Replacer = (key: string, value: unknown) => unknown;

/** The text of `stringifyJson`. */
export function jsonPieces(value: unknown, replacer?: Replacer): Iterable<string> {
  return needsPieces(value) ? containerPieces(value, replacer) : [stringifyJson(value, replacer)];
}

function* containerPieces(container: unknown[] | Row, replacer?: Replacer): Generator<string, void> {
  let separator = '';
  if (Array.isArray(container)) {
    yield '[';
    for (const items of chunksOf(container)) {
      yield separator;
      if (items.length === 1 && needsPieces(items[0])) yield* containerPieces(items[0], replacer);
      else yield stringifyJson(items, replacer).slice(1, -1);
      separator = ',';
    }
    yield ']';
    return;
  }
  yield '{';
  for (const [key, value] of writtenEntries((replacer?.('', container) ?? container) as Row)) {
    yield `${separator}${JSON.stringify(key)}:`;
    yield* jsonPieces(value, replacer);
    separator = ',';
  }
  yield '}';
}

export interface Joined {
  payload: string | Buffer;
  isText: boolean;
}

/** Joins pieces. Anything but small text becomes bytes, which lie outside the heap. It gives a promise only if it has had to pause. */
export function payloadOf(pieces: Pieces): Awaitable<Joined> {
  const iterator = pieces[Symbol.iterator]();
  const buffers: Uint8Array[] = [];
  let [text, isText] = ['', true];
  const resume = (): Awaitable<Joined> => {
    for (let next = iterator.next(); !next.done; next = iterator.next()) {
      if (typeof next.value !== 'string') {
        buffers.push(next.value);
        isText = false;
      } else if ((text += next.value).length > CHUNK_BYTES) {
        buffers.push(Buffer.from(text));
        text = '';
      }
      if (isOverdue()) return nextTurn().then(resume);
    }
    if (buffers.length === 0) return { payload: text, isText };
    return andThen(concat([...buffers, Buffer.from(text)]), (payload) => ({ payload, isText }));
  };
  return resume();
}

/** `Buffer.concat`, which lets other requests in as it goes. */
export function concat(buffers: readonly Uint8Array[]): Awaitable<Buffer> {
  const whole = Buffer.allocUnsafe(buffers.reduce((sum, { length }) => sum + length, 0));
  let end = 0;
  const copied = mapPaced(buffers, (buffer) => whole.set(buffer, (end += buffer.length) - buffer.length));
  return andThen(copied, () => whole);
}
