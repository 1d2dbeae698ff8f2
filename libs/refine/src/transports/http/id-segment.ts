import type { Id } from '../../contract/values.js';

/** The words that are routes where an id would stand, in any case as Express matches them, and the segments that a URL drops. */
const ROUTE_WORD = /^!*(count|aggregate|batch|bulk|export|import|form|actions|\.{0,2})$/i;

/** A text key that is one of them is reached with a `!` in front: `/words/!count`. */
export function idInSegment(segment: string): string {
  return segment.startsWith('!') && ROUTE_WORD.test(segment) ? segment.slice(1) : segment;
}

export function segmentOfId(id: Id): string {
  return encodeURIComponent(ROUTE_WORD.test(String(id)) ? `!${id}` : id);
}
