import { isRefusal } from '../../contract/errors.js';
import { stringifyJson } from '../../contract/json-number.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import { isObject } from '../../contract/values.js';
import type { WriteOptions } from '../../core/requests.js';
import { Attachment } from './attachment.js';
import { digestOf } from './caching.js';
import type { Exchange } from './exchange.js';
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
): string | undefined {
  const { resource, route } = exchange.bound;
  if (resource && exchange.resource.options.etag === false) return undefined;
  if (route.method !== 'GET' && route.method !== 'OPTIONS' && !showsWrittenRecord(exchange, reply)) return undefined;
  if (isJsonOfReply || reply.holds !== 'record') return digestOf(payload);
  // `If-Match` is compared with the record's own digest, so that comes first when the bytes are not its JSON.
  return [...new Set([stringifyJson(reply.body), payload].map(digestOf))].join('.');
}

/**
 * `If-Match` is compared with a plain read. Where a write's answer may differ from that, this gives the callback that
 * reads the record inside the write's transaction, so that the tag never stands for somebody else's later change.
 * An action gives no `query`, as only the callback can tell whether it answers with its record.
 */
export function tagAfterWrite(exchange: Exchange, query?: QueryInput): WriteOptions['afterWrite'] {
  const { resource, style } = exchange;
  const isPlain = query && !changesSelection(query) && !hasGroupsForWrites(resource);
  if (isPlain || resource.options.etag === false) return undefined;
  return (current) =>
    current().then(
      (record) => tagsOfWrites.set(exchange, `"${digestOf(stringifyJson(style.record(record)))}"`),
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

function changesSelection({ fields, includes, preloads, depth, can, timeZone }: QueryInput): boolean {
  return [fields, depth, can, timeZone].some((part) => part !== undefined) || includes.length + preloads.length > 0;
}

function hasGroupsForWrites({ operations }: Resource): boolean {
  return Boolean(
    operations.get('create')?.groups ?? operations.get('update')?.groups ?? operations.get('restore')?.groups,
  );
}
