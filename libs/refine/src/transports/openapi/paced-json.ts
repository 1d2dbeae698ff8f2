import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { isPlainObject } from '../../contract/values.js';

/** Reaches one operation, or one component. */
const DEPTH = 3;

function* piecesOf(value: unknown, depth: number): Generator<string, void> {
  if (depth === 0 || !isPlainObject(value)) return yield JSON.stringify(value);
  let separator = '';
  yield '{';
  for (const [key, member] of Object.entries(value)) {
    if (member === undefined || typeof member === 'function') continue;
    yield `${separator}${JSON.stringify(key)}:`;
    yield* piecesOf(member, depth - 1);
    separator = ',';
  }
  yield '}';
}

/** A document as JSON. It lets other requests in as it goes. */
export async function jsonOf(document: object): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let text = '';
  for (const piece of piecesOf(document, DEPTH)) {
    text += piece;
    if (!isOverdue()) continue;
    chunks.push(Buffer.from(text));
    text = '';
    await nextTurn();
  }
  return Buffer.concat([...chunks, Buffer.from(text)]);
}

/** A copy of a document that shares no object with it. It lets other requests in as it goes. */
export async function copyOf<T>(value: T, depth = DEPTH): Promise<T> {
  if (isOverdue()) await nextTurn();
  if (depth === 0 || !isPlainObject(value))
    return typeof value === 'object' ? (JSON.parse(JSON.stringify(value)) as T) : value;
  const copy: Record<string, unknown> = {};
  for (const [key, member] of Object.entries(value)) copy[key] = await copyOf(member, depth - 1);
  return copy as T;
}
