import { pastLimit } from '../../contract/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import { isPlainObject } from '../../contract/values.js';
import { jsonOf } from '../../records/present-value.js';
import type { Codec } from './codec.js';

const PACKAGE = '@msgpack/msgpack';
/** Deeper than any tree that `limits.treeDepth` allows. */
const MOST_DEPTH = 1_000;

let library: typeof import('@msgpack/msgpack') | undefined;

async function prepare(): Promise<void> {
  library ??= await optionalPeer(PACKAGE, 'MessagePack', () => import('@msgpack/msgpack'));
}

export const MSGPACK_FORMAT: Codec = {
  name: 'msgpack',
  types: ['application/msgpack', 'application/x-msgpack', 'application/vnd.msgpack'],
  needs: PACKAGE,
  prepare,
  encode: (body) => library!.encode(jsonOf(body), { maxDepth: MOST_DEPTH }),
  async decode(bytes, limits = DEFAULT_LIMITS) {
    await prepare();
    checkLengths(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    return asJson(library!.decode(bytes, { useBigInt64: true }), limits, 1);
  },
};

/** For each first byte from 0xc4 to 0xdf: the width of its length, then the bytes that follow besides. */
// prettier-ignore
const LAYOUTS = [
  [1, 0], [2, 0], [4, 0], [1, 1], [2, 1], [4, 1], [0, 4], [0, 8], [0, 1], [0, 2], [0, 4], [0, 8], [0, 1], [0, 2],
  [0, 4], [0, 8], [0, 2], [0, 3], [0, 5], [0, 9], [0, 17], [1, 0], [2, 0], [4, 0], [2, 0], [4, 0], [2, 0], [4, 0],
] as const;

/** The decoder makes room for whatever length an array claims, so the claims must first be shown to fit the body. */
function checkLengths(bytes: Buffer): void {
  for (let at = 0, expected = 1; expected > 0; expected--) {
    if (expected > bytes.length - at) throw new RangeError('it ends early');
    const first = bytes[at++]!;
    if (first >= 0x80 && first < 0xa0) expected += (first & 0x0f) * (first < 0x90 ? 2 : 1);
    else if (first >= 0xa0 && first < 0xc0) at += first & 0x1f;
    const [width, extra] = LAYOUTS[first - 0xc4] ?? [0, 0];
    if (at + width > bytes.length) throw new RangeError('it ends early');
    const length = width && bytes.readUIntBE(at, width);
    if (first >= 0xdc) expected += length * (first >= 0xde ? 2 : 1);
    at += width + extra + (first >= 0xdc ? 0 : length);
  }
}

function asJson(value: unknown, limits: Limits, depth: number): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (value instanceof Date) return value.toISOString();
  if (depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
  if (Array.isArray(value)) return value.map((item) => asJson(item, limits, depth + 1));
  if (!isPlainObject(value)) throw new TypeError('it has an extension type');
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, asJson(inner, limits, depth + 1)]));
}
