import { createHash } from 'node:crypto';
import { isRefusal } from '../../contract/errors.js';
import { andThen, mapPaced } from '../../contract/pacing.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import { CHUNK_BYTES } from '../../contract/sizes.js';
import { type Awaitable, isObject } from '../../contract/values.js';
import { hasNestedChildren } from '../../core/operations/nested-children.js';
import type { WriteOptions } from '../../core/requests.js';
import { Attachment } from './attachment.js';
import { digestOf } from './caching.js';
import type { Exchange } from './exchange.js';
import { jsonPieces, payloadOf } from '../../contract/pieces.js';
import { changesSelection, recordTagOf } from './record-tags.js';
import type { Reply } from './route.js';

/** The tag of a record that was read again at the end of its write. */
const tagsOfWrites = new Attachment<string>();

/**
 * The `ETag` of an answer, without its quotes. `payload` is what is sent, and `isJsonOfReply` tells that no interceptor
 * or format has changed it. A write has one only if it answers with its record, and the next `If-Match` accepts it.
 */
export function etagOf(
  exchange: Exchange,
  reply: Reply,
  payload: string | Buffer,
  isJsonOfReply: boolean,
): Awaitable<string | undefined> {
  const { resource, route } = exchange.bound;
  if (resource && exchange.resource.options.etag === false) return undefined;
  if (route.method !== 'GET' && route.method !== 'OPTIONS' && !showsWrittenRecord(exchange, reply)) return undefined;
  const { tagSuffix = '' } = reply;
  if (isJsonOfReply || reply.holds !== 'record') return andThen(pacedDigestOf(payload), (tag) => tag + tagSuffix);
  return tagOfOtherBytes(reply, payload);
}

/** `If-Match` is compared with the record's own digest, so that comes first when the bytes are not its JSON. */
async function tagOfOtherBytes({ body, tagSuffix = '' }: Reply, payload: string | Buffer): Promise<string> {
  const json = await payloadOf(jsonPieces(body));
  return [...new Set([(await pacedDigestOf(json.payload)) + tagSuffix, await pacedDigestOf(payload)])].join('.');
}

/** The same as `digestOf`. A large payload is hashed in slices. */
function pacedDigestOf(payload: string | Buffer): Awaitable<string> {
  if (typeof payload === 'string' || payload.length <= CHUNK_BYTES) return digestOf(payload);
  const hash = createHash('sha1');
  const starts = Array.from({ length: Math.ceil(payload.length / CHUNK_BYTES) }, (_, index) => index * CHUNK_BYTES);
  const hashed = mapPaced(starts, (start) => hash.update(payload.subarray(start, start + CHUNK_BYTES)));
  return andThen(hashed, () => hash.digest('base64url'));
}

/**
 * `If-Match` is compared with a plain read. Where a write's answer may differ from that, this gives the callback that
 * reads the record inside the write's transaction, so that the tag never stands for somebody else's later change.
 * An action gives no `query`, as only the callback can tell whether it answers with its record.
 */
export function tagAfterWrite(exchange: Exchange, query?: QueryInput): WriteOptions['afterWrite'] {
  const { resource } = exchange;
  const isPlain = query && !changesSelection(query) && !hasGroupsForWrites(resource) && !hasNestedChildren(resource);
  if (isPlain || resource.options.etag === false) return undefined;
  return (current, children) =>
    recordTagOf(exchange, current, children).then(
      (tag) => tagsOfWrites.set(exchange, `"${tag}"`),
      (error: unknown) => {
        // The caller may write what they cannot read.
        if (!isRefusal(error)) throw error;
      },
    );
}

/** The header for the tag that `tagAfterWrite` has found, if it ran. */
export function tagHeaderOf(exchange: Exchange): { ETag: string } | undefined {
  const tag = tagsOfWrites.get(exchange);
  return tag === undefined ? undefined : { ETag: tag };
}

function showsWrittenRecord({ bound, style, resource }: Exchange, { holds, body, headers }: Reply): boolean {
  if (holds !== 'record' || bound.route.method === 'DELETE' || headers?.ETag) return false;
  const record = style.bare ? body : (body as { data: unknown }).data;
  // A record that the caller cannot read is answered by its id alone.
  return isObject(record) && (Object.keys(record).length > 1 || resource.fields.length === 1);
}

function hasGroupsForWrites({ operations }: Resource): boolean {
  return Boolean(
    operations.get('create')?.groups ?? operations.get('update')?.groups ?? operations.get('restore')?.groups,
  );
}
