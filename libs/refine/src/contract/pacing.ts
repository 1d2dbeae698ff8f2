import { setImmediate } from 'node:timers';
import type { Awaitable } from './values.js';

/** How long work may go on before other requests get a turn. Two slices can follow each other. */
const SLICE_MS = 10;

let deadline = 0;
/** Whether the event loop has stood still since the slice began. */
let isSameTurn = false;

function endTurn(): void {
  isSameTurn = false;
}

/**
 * Whether the running work has held the event loop long enough, and should `await nextTurn()`. An `await` of anything
 * that is ready, such as a statement of SQLite, does not let other requests in. It is cheap enough for any loop.
 */
export function isOverdue(): boolean {
  const now = performance.now();
  if (now < deadline) return false;
  if (isSameTurn) return true;
  deadline = now + SLICE_MS;
  isSameTurn = true;
  setImmediate(endTurn);
  return false;
}

/** Resolves once the event loop has served whatever was waiting. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Goes on with a value at once, or when its promise has resolved. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `map`, which lets other requests in as it goes. It gives a promise only if it has had to. */
export function mapPaced<T, R>(items: readonly T[], map: (item: T, index: number) => R): Awaitable<R[]> {
  const results: R[] = [];
  const resume = (): Awaitable<R[]> => {
    while (results.length < items.length) {
      results.push(map(items[results.length]!, results.length));
      if (results.length < items.length && isOverdue()) return nextTurn().then(resume);
    }
    return results;
  };
  return resume();
}

const SLICE_LENGTH = 32 * 1024;

/** Long text in slices, none of which ends inside a surrogate pair. */
export function* slicesOf(text: string, length = SLICE_LENGTH): Generator<string, void> {
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + length;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
  }
}

/** Hands a body to a parser a slice at a time, and lets other requests in between. */
export async function inSlices(text: string, write: (slice: string) => void): Promise<void> {
  for (const slice of slicesOf(text)) {
    write(slice);
    if (isOverdue()) await nextTurn();
  }
}

/** Bytes in slices, between which other requests are let in. */
export async function* byteSlicesOf(bytes: Uint8Array, length: number): AsyncGenerator<Uint8Array, void> {
  for (let start = 0; start < bytes.length; start += length) {
    yield bytes.subarray(start, start + length);
    if (isOverdue()) await nextTurn();
  }
}
