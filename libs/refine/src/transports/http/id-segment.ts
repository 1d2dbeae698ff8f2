import type { Id } from '../../contract/values.js';

/** The words that are routes where an id would stand. Express matches them in any case. */
const ROUTE_WORD = /^!*(count|aggregate|batch|bulk|export|import|form|actions)$/i;

/** A text key that spells a route is reached with a `!` in front: `/words/!count`. */
export function idInSegment(segment: string): string {
  return segment.startsWith('!') && ROUTE_WORD.test(segment) ? segment.slice(1) : segment;
}

export function segmentOfId(id: Id): string {
  return encodeURIComponent(ROUTE_WORD.test(String(id)) ? `!${id}` : id);
}
