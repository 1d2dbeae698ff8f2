import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { Busboy, type BusboyInstance } from '@fastify/busboy';
import { badBody, quoted, type RefineException } from '../../contract/errors.js';
import { type HttpRequest, mediaTypeOf } from '../http-api.js';

/** Room for the boundaries and the part's headers. */
const ENVELOPE_BYTES = 16 * 1024;
const PART = 'file';
const CHARSET = /;\s*charset="?([^\s";]+)/i;

export interface IncomingFile {
  /** The name that the client gave it, without any folder. A raw body has none. */
  name?: string;
  /** The type that the client claims, in lower case and without parameters. */
  type: string;
  /** The character set that the client claims. */
  charset?: string;
  /** Ends only once the whole request has proved sound, and otherwise fails with a refusal. Destroy it to give up. */
  content: Readable;
}

export interface FileLimit {
  bytes: number;
  refusal(): RefineException;
}

export function isMultipart(request: HttpRequest): boolean {
  return mediaTypeOf(request) === 'multipart/form-data';
}

/** The one file of a route with `body: 'stream'`: the multipart part named `file`, or else the body itself. */
export function receiveFile(request: HttpRequest, limit: FileLimit): Promise<IncomingFile> {
  const source = request.raw ?? (request as unknown as IncomingMessage);
  const multipart = isMultipart(request);
  const mostSent = limit.bytes + (multipart ? ENVELOPE_BYTES : 0);
  return new Promise((resolve, reject) => {
    const content = new PassThrough();
    const fail = (error: unknown): void => void content.destroy(error as Error);
    const failPast = (stream: Readable, most: number): void => {
      let size = 0;
      stream.on('data', (chunk: Buffer) => (size += chunk.length) > most && fail(limit.refusal()));
    };
    content.on('error', reject);
    // A refused body is still drained, or the next request on the connection would break.
    content.on('close', () => source.unpipe().resume());
    if (Number(request.headers['content-length']) > mostSent) return fail(limit.refusal());
    if (source.destroyed) return fail(badBody('The body ended early'));
    source.on('close', () => source.readableEnded || fail(badBody('The body ended early')));
    failPast(source, mostSent);
    const charset = CHARSET.exec(request.headers['content-type'] ?? '')?.[1];
    if (!multipart) return resolve({ type: mediaTypeOf(request), charset, content: source.pipe(content) });

    const parser = parserFor(request);
    if (!parser) return fail(badBody('The multipart body has no boundary in its Content-Type'));
    const broken = (): void => fail(badBody('The multipart body is broken or ends early'));
    const charsetOfPart = watchCharset(source);
    let found = false;
    parser.on('file', (part, stream, name, _encoding, type) => {
      stream.on('error', broken);
      if (part !== PART)
        return fail(badBody(`The part ${quoted(part)} is not known. Send one file, in a part named "${PART}"`));
      if (found) return fail(badBody('Send one file at a time'));
      found = true;
      failPast(stream, limit.bytes);
      stream.pipe(content, { end: false });
      resolve({ name, type: type.toLowerCase(), charset: charsetOfPart() ?? charset, content });
    });
    parser.on('finish', () => (found ? content.end() : fail(badBody(`The body has no part named "${PART}"`))));
    parser.on('error', broken);
    source.pipe(parser);
  });
}

/** Busboy drops the parameters of a file's type. The file is the only part, so its headers start the body. */
function watchCharset(source: Readable): () => string | undefined {
  let start = '';
  source.on('data', (chunk: Buffer) => (start += chunk.toString('latin1', 0, ENVELOPE_BYTES - start.length)));
  return () => CHARSET.exec(/^content-type:.*/im.exec(start.split('\r\n\r\n', 1)[0]!)?.[0] ?? '')?.[1];
}

function parserFor({ headers }: HttpRequest): BusboyInstance | undefined {
  try {
    // A plain field counts as a file, so that it is refused by name rather than dropped.
    return new Busboy({ headers: { 'content-type': headers['content-type']! }, isPartAFile: () => true });
  } catch {
    return undefined;
  }
}
