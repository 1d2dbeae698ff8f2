import { createHash, type Hash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { badBody } from '../../contract/errors.js';
import { withSortedKeys } from '../../contract/canonical-json.js';
import { andThen } from '../../contract/pacing.js';
import type { Awaitable } from '../../contract/values.js';
import type { Exchange } from './exchange.js';
import { jsonPieces, payloadOf } from '../../contract/pieces.js';

/** Starts to hash a request. A streamed body is hashed as it is read, so ask for the result after the handler. */
export function fingerprintOf(exchange: Exchange): Awaitable<() => Promise<string>> {
  const { request, bound } = exchange;
  const hash = createHash('sha256').update(`${request.method} ${exchange.url}\n`);
  let digest: Promise<string> | undefined;
  if (bound.route.body !== 'stream') {
    const { body = null } = exchange;
    // It is awaited before the handler runs, as a hook may change the body.
    return andThen(payloadOf(jsonPieces(body, withSortedKeys)), ({ payload }) => {
      const known = hash.update(payload).digest('hex');
      return () => Promise.resolve(known);
    });
  }
  const boundary = /boundary="?([^";]+)/i.exec(exchange.header('content-type') ?? '')?.[1];
  const finish = hashStream(request.raw ?? (request as unknown as Readable), hash, boundary);
  return () => (digest ??= finish());
}

/** A client picks a new multipart boundary for each attempt, so that is left out. */
function hashStream(stream: Readable, hash: Hash, boundary: string | undefined): () => Promise<string> {
  let tail = '';
  // Unlike `on`, this does not start the flow, which is the handler's to do.
  stream.prependListener('data', (chunk: Buffer) => {
    if (!boundary) return void hash.update(chunk);
    const text = (tail + chunk.toString('latin1')).replaceAll(boundary, '');
    tail = text.slice(-boundary.length);
    hash.update(text.slice(0, text.length - tail.length), 'latin1');
  });
  return async () => {
    await finished(stream.unpipe().resume()).catch(() => Promise.reject(badBody('The body ended early')));
    return hash.update(tail, 'latin1').digest('hex');
  };
}
