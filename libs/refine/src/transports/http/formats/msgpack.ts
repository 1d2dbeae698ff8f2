import { pastLimit } from '../../../contract/errors.js';
import { JsonNumber, literalNumberOf } from '../../../contract/json-number.js';
import { DEFAULT_LIMITS, type Limits } from '../../../contract/limits.js';
import { optionalPeer } from '../../../contract/optional-peer.js';
import { byteSlicesOf, isOverdue, nextTurn } from '../../../contract/pacing.js';
import { chunksOf } from '../../../contract/sizes.js';
import { isPlainObject } from '../../../contract/values.js';
import { jsonOf } from '../../../core/records/present-value.js';
import { someNumber } from '../../../core/records/read-json.js';
import { jsonSpelling } from '../../../resource/numbers.js';
import { checkValueCount, type Codec } from './codec.js';
import { needsPieces, writtenEntries } from '../../../contract/pieces.js';
import { checkKeyCount } from '../../../core/records/structure.js';

const PACKAGE = '@msgpack/msgpack';
/** Deeper than any tree that `limits.treeDepth` allows. */
const MOST_DEPTH = 1_000;
/** The extension type that holds the digits of a number for which MessagePack has no type. */
const DIGITS_TYPE = 1;

let library: typeof import('@msgpack/msgpack') | undefined;

async function prepare(): Promise<void> {
  library ??= await optionalPeer(PACKAGE, 'MessagePack', () => import('@msgpack/msgpack'));
}

export const MSGPACK_FORMAT: Codec = {
  name: 'msgpack',
  types: ['application/msgpack', 'application/x-msgpack', 'application/vnd.msgpack'],
  needs: PACKAGE,
  prepare,
  encode: piecesOf,
  async decode(bytes, limits = DEFAULT_LIMITS) {
    await prepare();
    checkLengths(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), limits);
    const decoded = await library!.decodeAsync(byteSlicesOf(bytes, SLICE_BYTES), { useBigInt64: true });
    return asJsonPaced(decoded, limits, 1);
  },
};

const ARRAY_32 = 0xdd;
const MAP_32 = 0xdf;
const SLICE_BYTES = 32 * 1024;

function* piecesOf(value: unknown): Generator<Uint8Array, void> {
  if (!needsPieces(value)) return yield encoded(value);
  if (Array.isArray(value)) {
    yield headerOf(ARRAY_32, value.length);
    for (const items of chunksOf(value)) {
      if (items.length === 1) yield* piecesOf(items[0]);
      // Without the header of their own array, which takes one byte for up to 15 items.
      else yield encoded(items).subarray(items.length < 16 ? 1 : 3);
    }
    return;
  }
  const entries = writtenEntries(value);
  yield headerOf(MAP_32, entries.length);
  for (const [key, inner] of entries) {
    yield encoded(key);
    yield* piecesOf(inner);
  }
}

function headerOf(type: number, length: number): Buffer {
  const header = Buffer.alloc(5, type);
  header.writeUInt32BE(length, 1);
  return header;
}

function encoded(value: unknown): Uint8Array {
  const json = jsonOf(value);
  const useBigInt64 = someNumber(json);
  return library!.encode(useBigInt64 ? withWideNumbers(json) : json, { maxDepth: MOST_DEPTH, useBigInt64 });
}

/** With `useBigInt64`, the encoder writes a whole number of more than 32 bits as a float unless it is a `bigint`. */
function withWideNumbers(value: unknown): unknown {
  if (value instanceof JsonNumber) {
    const whole = /^-?\d{1,20}$/.test(value.digits) ? BigInt(value.digits) : undefined;
    const fits = whole !== undefined && whole >= -(2n ** 63n) && whole < 2n ** 64n;
    return fits ? whole : new library!.ExtData(DIGITS_TYPE, Buffer.from(value.digits));
  }
  if (typeof value === 'number')
    return Number.isSafeInteger(value) && Math.abs(value) >= 2 ** 31 ? BigInt(value) : value;
  if (Array.isArray(value)) return value.map(withWideNumbers);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, withWideNumbers(inner)]));
}

/** For each first byte from 0xc4 to 0xdf: the width of its length, then the bytes that follow besides. */
// prettier-ignore
const LAYOUTS = [
  [1, 0], [2, 0], [4, 0], [1, 1], [2, 1], [4, 1], [0, 4], [0, 8], [0, 1], [0, 2], [0, 4], [0, 8], [0, 1], [0, 2],
  [0, 4], [0, 8], [0, 2], [0, 3], [0, 5], [0, 9], [0, 17], [1, 0], [2, 0], [4, 0], [2, 0], [4, 0], [2, 0], [4, 0],
] as const;

/** The decoder makes room for whatever length an array claims, so the claims must first be shown to fit the body. */
function checkLengths(bytes: Buffer, limits: Limits): void {
  for (let at = 0, expected = 1, values = 1; expected > 0; expected--) {
    if (expected > bytes.length - at) throw new RangeError('it ends early');
    const first = bytes[at++]!;
    if (first >= 0xa0 && first < 0xc0) at += first & 0x1f;
    const [width, extra] = LAYOUTS[first - 0xc4] ?? [0, 0];
    if (at + width > bytes.length) throw new RangeError('it ends early');
    const length = width && bytes.readUIntBE(at, width);
    const isShort = first >= 0x80 && first < 0xa0;
    const members = isShort ? first & 0x0f : first >= 0xdc ? length : 0;
    const isMap = isShort ? first < 0x90 : first >= 0xde;
    expected += members * (isMap ? 2 : 1);
    if (expected > bytes.length) throw new RangeError('it ends early');
    checkValueCount((values += members), limits);
    if (isMap) checkKeyCount(members, limits);
    at += width + extra + (first >= 0xdc ? 0 : length);
  }
}

/** The same as `asJson`, for a value of any size. */
async function asJsonPaced(value: unknown, limits: Limits, depth: number): Promise<unknown> {
  if (depth > limits.bodyDepth || !needsPieces(value)) return asJson(value, limits, depth);
  const members = value as Record<string | number, unknown>;
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    const inner = members[key];
    members[key] = needsPieces(inner) ? await asJsonPaced(inner, limits, depth + 1) : asJson(inner, limits, depth + 1);
    if (isOverdue()) await nextTurn();
  }
  return value;
}

function asJson(value: unknown, limits: Limits, depth: number): unknown {
  if (typeof value === 'bigint') return literalNumberOf(String(value));
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (value instanceof library!.ExtData && value.type === DIGITS_TYPE) {
    const digits = jsonSpelling(Buffer.from(value.data as Uint8Array).toString());
    if (digits) return literalNumberOf(digits);
  }
  if (value instanceof Date) return value.toISOString();
  if (depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
  if (Array.isArray(value)) return value.map((item) => asJson(item, limits, depth + 1));
  if (!isPlainObject(value)) throw new TypeError('it has an extension type');
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, asJson(inner, limits, depth + 1)]));
}
