import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { HttpException, type RawBodyRequest } from '@nestjs/common';
import { badBody, quoted, RefineException } from '../../contract/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import { isOverdue, mapPaced, nextTurn } from '../../contract/pacing.js';
import type { Resource } from '../../contract/resource.js';
import type { Awaitable } from '../../contract/values.js';
import { checkStructure } from '../../core/records/structure.js';
import { Attachment } from './attachment.js';
import type { HttpRequest } from './request.js';
import { type BodyRoute, type Codec, mapAtOnce, type MapRecords } from './formats/codec.js';
import type { Formats } from './formats/formats.js';
import { JSON_FORMAT } from './formats/json.js';

const DECOMPRESSORS = new Map([
  ['gzip', promisify(unzip)],
  ['deflate', promisify(unzip)],
  ['br', promisify(brotliDecompress)],
]);
const CHARSET = /;\s*charset="?([^\s";]+)/i;
const BATCH_PATH = /\/(batch|bulk)\/?$/;

interface Outcome {
  error?: unknown;
  codec?: Codec;
  route?: BodyRoute;
  /** The body as it was last interpreted, and for which resource. */
  interpreted?: { resource: Resource | undefined; body: unknown };
}

/** What reading each request's body came to. A failure waits for the handler, so that guards and filters apply to it. */
const outcomes = new Attachment<Outcome>();

export function hasBody({ headers }: Pick<HttpRequest, 'headers'>): boolean {
  return headers['transfer-encoding'] !== undefined || headers['content-length'] !== undefined;
}

export function mediaTypeOf({ headers }: Pick<HttpRequest, 'headers'>): string {
  return (headers['content-type'] ?? '').split(';', 1)[0]!.trim().toLowerCase();
}

export function tooLarge(subject: string, limit: keyof Limits, limits: Limits): RefineException {
  return new RefineException('payload_too_large', `${subject} is larger than ${limits[limit]} bytes (limits.${limit})`);
}

/**
 * Reads a body into `request.body`, ahead of the app's guards and interceptors. It never rejects.
 * `rawBody` is always set, as a module cannot see whether the app has asked Nest for it.
 */
export async function receiveBody(
  request: RawBodyRequest<HttpRequest>,
  stream: Readable,
  { route, resource }: { route: BodyRoute; resource?: Resource },
  moduleLimits: Limits,
  formats: Formats,
): Promise<void> {
  const limits = resource?.limits ?? moduleLimits;
  try {
    const bytes = await decompressed(request, await bytesOf(request, stream, limits), limits);
    request.rawBody = bytes;
    const codec = bytes.length === 0 ? undefined : codecFor(mediaTypeOf(request), route, formats);
    request.body = codec && (await decode(bytes, codec, limits, request));
    if (isOverdue()) await nextTurn();
    checkStructure(request.body, limits);
    outcomes.set(request, { codec, route });
    if (isOverdue()) await nextTurn();
  } catch (error) {
    request.body = undefined;
    outcomes.set(request, { error });
  }
}

/** `resource` is the one that the path has led to. */
export function bodyOf(request: HttpRequest, resource: Resource | undefined): unknown {
  const outcome = outcomes.get(request);
  if (outcome?.error) throw outcome.error as Error;
  // Without an outcome, the app's own parser got there first.
  if (!outcome) {
    checkStructure(request.body, resource?.limits ?? DEFAULT_LIMITS);
    return request.body;
  }
  if (!outcome.codec?.interpret) return request.body;
  if (!outcome.interpreted || outcome.interpreted.resource !== resource)
    keep(outcome, resource, interpret(request, outcome, resource, mapAtOnce));
  return outcome.interpreted!.body;
}

/** Interprets the body of a batch ahead of `bodyOf`, which would have to do it in one go. It never rejects. */
export function prepareBatchBody(request: HttpRequest, resource: Resource | undefined): Promise<void> | undefined {
  const outcome = outcomes.get(request);
  if (!outcome?.codec?.interpret || !isBatch(request)) return undefined;
  const prepare = async (): Promise<void> => {
    const fills: (() => Awaitable<unknown>)[] = [];
    const body = interpret(request, outcome, resource, (records, read) => {
      const results: unknown[] = [];
      fills.push(() => mapPaced(records, (record, index) => results.push(read(record, index))));
      return results;
    });
    for (const fill of fills) await fill();
    keep(outcome, resource, body);
  };
  // `bodyOf` meets the same fault, once the caller has been admitted.
  return prepare().catch(() => undefined);
}

function isBatch({ url }: HttpRequest): boolean {
  return BATCH_PATH.test(url.split('?', 1)[0]!);
}

function interpret(
  request: HttpRequest,
  { codec, route }: Outcome,
  resource: Resource | undefined,
  mapRecords: MapRecords,
): unknown {
  const { method, url, body } = request;
  const merges = method === 'PATCH' || new URLSearchParams(url.split('?')[1]).get('onConflict') === 'update';
  return codec!.interpret!(body, { route: route!, method, resource, isBatch: isBatch(request), merges, mapRecords });
}

function keep(outcome: Outcome, resource: Resource | undefined, body: unknown): void {
  checkStructure(body, resource?.limits ?? DEFAULT_LIMITS);
  outcome.interpreted = { resource, body };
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

function codecFor(type: string, route: BodyRoute, formats: Formats): Codec {
  // Plain text is refused elsewhere, because a page on another site can send it with the user's cookies.
  const codec = route.body === 'text' && type === 'text/plain' ? JSON_FORMAT : formats.reading(type);
  if (codec) return codec;
  const types = formats.offered.filter((format) => format.decode !== undefined).map(({ types: [usual] }) => usual);
  throw new RefineException(
    'unsupported_media_type',
    `A body of type ${quoted(type)} cannot be read. Send Content-Type: ${types.join(', or ')}`,
  );
}

async function decode(bytes: Buffer, codec: Codec, limits: Limits, { headers }: HttpRequest): Promise<unknown> {
  try {
    return await codec.decode!(bytes, limits, CHARSET.exec(headers['content-type'] ?? '')?.[1]);
  } catch (error) {
    if (error instanceof HttpException) throw error;
    const cause = String((error as Error).message)
      .slice(0, 200)
      .toWellFormed();
    throw badBody(`The body is not valid ${codec.name.toUpperCase()}: ${cause}`);
  }
}
