import { isKnown, RefineException } from '../../../contract/errors.js';
import { stringifyJson } from '../../../contract/json-number.js';
import type { Conflict, RecordCheck } from '../../../core/requests.js';
import { digestOf, tagsIn } from '../caching.js';
import type { Exchange } from '../exchange.js';
import { recordTagOf } from '../record-tags.js';
import { handleList } from './reads.js';

/** The statuses of a read of something that does not exist for the caller. */
const UNREADABLE = [401, 403, 404, 405];

/** The check of `If-Match` and `If-None-Match`, for a write of one record that exists. */
export function preconditionOf(exchange: Exchange): RecordCheck | undefined {
  const [wanted, unwanted] = [exchange.header('if-match'), noneMatchOf(exchange)];
  if (wanted === undefined && unwanted === undefined) return undefined;
  return async (current, children) => {
    let tag: Promise<string> | undefined;
    const matches = async (header: string): Promise<boolean> =>
      tagsIn(header).includes('*') || names(header, await (tag ??= recordTagOf(exchange, current, children)));
    if (wanted !== undefined && !(await matches(wanted)))
      throw failed('The record has changed since it was read. Read it again');
    if (unwanted !== undefined && (await matches(unwanted)))
      throw failed('The record exists, and If-None-Match names it');
  };
}

/** For a write that does not lock the record in the path, and so cannot honour `If-Match`. */
export function preconditionOfUnlocked(exchange: Exchange): RecordCheck | undefined {
  refuseIfMatch(exchange);
  const header = noneMatchOf(exchange);
  if (header === undefined) return undefined;
  return (current, children) => demandNoneMatch(header, 'The record', () => recordTagOf(exchange, current, children));
}

/** The precondition of a `POST` is about what a `GET` of the same URL gives. If that is a list, it is checked here. */
export async function preconditionOfCreate(exchange: Exchange, conflict?: Conflict): Promise<RecordCheck | undefined> {
  if (conflict?.onConflict === 'update') refusePrecondition(exchange);
  const ofRecord = preconditionOfUnlocked(exchange);
  if (!ofRecord || exchange.scope.parent?.relation.toMany === false) return ofRecord;
  await demandNoneMatch(noneMatchOf(exchange)!, 'The list', async () =>
    digestOf(stringifyJson((await handleList(exchange)).body)),
  );
  return undefined;
}

/** Ignoring a header would let a caller believe in a check that was never made. */
export function refusePrecondition(exchange: Exchange): void {
  refuseIfMatch(exchange);
  if (noneMatchOf(exchange) !== undefined)
    throw failed('If-None-Match applies to a write of one record. To create only what is new, use onConflict=ignore');
}

function refuseIfMatch(exchange: Exchange): void {
  if (exchange.header('if-match') !== undefined) throw failed('If-Match applies to a write of one existing record');
}

/** On a read the header asks for a 304, which the dispatcher gives. */
function noneMatchOf(exchange: Exchange): string | undefined {
  return exchange.bound.route.method === 'GET' ? undefined : exchange.header('if-none-match');
}

/** What the caller cannot read does not exist for them, and so matches nothing. */
function demandNoneMatch(header: string, subject: string, currentTag: () => Promise<string>): Promise<void> {
  return currentTag().then(
    (tag) => {
      if (tagsIn(header).includes('*') || names(header, tag))
        throw failed(`${subject} exists, and If-None-Match names it`);
    },
    (error: unknown) => {
      if (!(isKnown(error) && UNREADABLE.includes(error.getStatus()))) throw error;
    },
  );
}

/** The tag of a record in another format starts with the tag of its JSON. */
function names(header: string, tag: string): boolean {
  return tagsIn(header).some((given) => given.split('.')[0] === tag);
}

function failed(message: string): RefineException {
  return new RefineException('precondition_failed', message);
}
