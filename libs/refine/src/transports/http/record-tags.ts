import type { OutputRecord } from '../../contract/hooks.js';
import { stringifyJson } from '../../contract/json-number.js';
import type { QueryInput } from '../../contract/query-input.js';
import { hasNestedChildren } from '../../core/operations/nested-children.js';
import type { RecordCheck } from '../../core/requests.js';
import { digestOf } from './caching.js';
import type { Exchange } from './exchange.js';

/** What `If-Match` is compared with: the digest of a plain read, and that of the record's nested children. */
export async function recordTagOf(
  { style, resource }: Exchange,
  ...[current, children]: Parameters<RecordCheck>
): Promise<string> {
  const own = digestOf(stringifyJson(style.record(await current())));
  return hasNestedChildren(resource) ? own + suffixOf(await children()) : own;
}

/** Whether the tag of a read needs `childrenSuffixOf`. Only that of a plain read is of use in `If-Match`. */
export function coversChildren({ resource, input }: Exchange): boolean {
  return hasNestedChildren(resource) && resource.options.etag !== false && !changesSelection(input!);
}

export async function childrenSuffixOf(exchange: Exchange): Promise<string> {
  return suffixOf(await exchange.execute('readChildren', { id: exchange.id }));
}

export function changesSelection({ fields, includes, preloads, depth, can, timeZone }: QueryInput): boolean {
  return [fields, depth, can, timeZone].some((part) => part !== undefined) || includes.length + preloads.length > 0;
}

function suffixOf(children: OutputRecord | undefined): string {
  return children ? `~${digestOf(stringifyJson(children))}` : '';
}
