import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { badBody, pastLimit, quoted, RefineException } from '../contract/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../contract/limits.js';
import type { HttpRequest } from './exchange.js';
import type { BoundRoute } from './route.js';

const DECOMPRESSORS = new Map([
  ['gzip', promisify(unzip)],
  ['deflate', promisify(unzip)],
  ['br', promisify(brotliDecompress)],
]);
const JSON_TYPE = /^application\/([\w.-]+\+)?json$/;
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** What reading each request's body came to. A failure waits for the handler, so that guards and filters apply to it. */
const outcomes = new WeakMap<object, { error?: unknown }>();

export function hasBody({ headers }: Pick<HttpRequest, 'headers'>): boolean {
  return headers['transfer-encoding'] !== undefined || headers['content-length'] !== undefined;
}

export function mediaTypeOf({ headers }: Pick<HttpRequest, 'headers'>): string {
  return (headers['content-type'] ?? '').split(';', 1)[0]!.trim().toLowerCase();
}

export function tooLarge(subject: string, limit: keyof Limits, limits: Limits): RefineException {
  return new RefineException('payload_too_large', `${subject} is larger than ${limits[limit]} bytes (limits.${limit})`);
}

/** Reads a body into `request.body`, ahead of the app's guards and interceptors. It never rejects. */
export async function receiveBody(
  request: HttpRequest,
  stream: Readable,
  bound: BoundRoute,
  moduleLimits: Limits,
): Promise<void> {
  const limits = bound.resource?.limits ?? moduleLimits;
  try {
    const bytes = await decompressed(request, await bytesOf(request, stream, limits), limits);
    request.body = bytes.length === 0 ? undefined : decode(bytes, mediaTypeOf(request), bound);
    checkStructure(request.body, limits);
    outcomes.set(request, {});
  } catch (error) {
    request.body = undefined;
    outcomes.set(request, { error });
  }
}

export function bodyOf(request: HttpRequest, { resource }: BoundRoute): unknown {
  const outcome = outcomes.get(request);
  if (outcome?.error) throw outcome.error as Error;
  // The app's own parser got there first.
  if (!outcome) checkStructure(request.body, resource?.limits ?? DEFAULT_LIMITS);
  return request.body;
}

function bytesOf(request: HttpRequest, stream: Readable, limits: Limits): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    // A refused body is still drained, or the next request on the connection would break.
    if (Number(request.headers['content-length']) > limits.bodyBytes) {
      size = Infinity;
      reject(tooLarge('The body', 'bodyBytes', limits));
    }
    stream.on('data', (chunk: Buffer) => {
      if (size > limits.bodyBytes) return;
      size += chunk.length;
      if (size > limits.bodyBytes) reject(tooLarge('The body', 'bodyBytes', limits));
      else chunks.push(chunk);
    });
    stream.on('end', () => resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)));
    stream.on('error', () => reject(badBody('The body ended early')));
  });
}

export async function decompressed(
  { headers }: HttpRequest,
  bytes: Buffer,
  limits: Limits,
  limit: 'bodyBytes' | 'importBytes' = 'bodyBytes',
): Promise<Buffer> {
  const encoding = headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding === 'identity') return bytes;
  const decompress = DECOMPRESSORS.get(encoding);
  if (!decompress)
    throw new RefineException(
      'unsupported_media_type',
      `The encoding ${quoted(encoding)} is not one of: ${[...DECOMPRESSORS.keys()].join(', ')}`,
    );
  try {
    return await decompress(bytes, { maxOutputLength: limits[limit] });
  } catch (error) {
    throw error instanceof RangeError
      ? tooLarge('The unpacked body', limit, limits)
      : badBody(`The body is not valid ${encoding}`);
  }
}

function decode(bytes: Buffer, type: string, { route }: BoundRoute): unknown {
  // Plain text is refused elsewhere, because a page on another site can send it with the user's cookies.
  if (!JSON_TYPE.test(type) && !(route.body === 'text' && type === 'text/plain')) {
    throw new RefineException(
      'unsupported_media_type',
      `A body of type ${quoted(type)} cannot be read. Send Content-Type: application/json`,
    );
  }
  try {
    return JSON.parse(utf8.decode(bytes));
  } catch (error) {
    throw badBody(
      error instanceof SyntaxError
        ? `The body is not valid JSON: ${error.message.toWellFormed()}`
        : 'The body is not valid UTF-8',
    );
  }
}

export function checkStructure(value: unknown, limits: Limits, depth = 1): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth > limits.bodyDepth) throw pastLimit('The body is nested too deeply', 'bodyDepth', limits);
  if (Object.hasOwn(value, '__proto__')) throw badBody('"__proto__" is not allowed as a key');
  for (const inner of Array.isArray(value) ? value : Object.values(value)) checkStructure(inner, limits, depth + 1);
}
