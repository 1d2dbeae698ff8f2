import { RefineException } from '../../contract/errors.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Place } from '../../operations/call.js';
import { read } from '../../operations/read.js';
import { digestOf, tagsIn } from '../caching.js';
import type { Exchange } from '../exchange.js';

/** The check of `If-Match`, to be run under the row's lock: the record must still read as it did. */
export function preconditionOf(
  exchange: Exchange,
  place: Place = exchange.place,
  id: unknown = exchange.id,
): (() => Promise<void>) | undefined {
  const header = exchange.header('if-match');
  if (header === undefined) return undefined;
  const { pipeline, actor, origin } = exchange.call;
  return async () => {
    const tags = tagsIn(header).map((tag) => tag.split('.')[0]);
    if (tags.includes('*')) return;
    const current = await read(pipeline.call(actor, origin), place, id, emptyQuery());
    if (tags.includes(digestOf(JSON.stringify(exchange.dialect.record(current))))) return;
    throw new RefineException('precondition_failed', 'The record has changed since it was read. Read it again');
  };
}

/** Ignoring the header would let a caller believe in a check that was never made. */
export function refusePrecondition(exchange: Exchange): void {
  if (exchange.header('if-match') !== undefined)
    throw new RefineException('precondition_failed', 'If-Match applies to a write of one existing record');
}
