import { RefineException } from '../../contract/errors.js';
import { offsetAt } from '../../resource/periods.js';
import type { Offset } from './dialect.js';

/** Rows are surveyed by spans of this many seconds, about a year. */
export const SPAN = 2 ** 25;
/** No zone has changed its clocks and changed them back within this many seconds, three days. */
const STEP = 2 ** 18;
export const MOST_SPANS = 300;

/** A zone's offsets in the spans of these numbers, in order. */
export function offsetsOf(zone: string, spans: readonly number[]): Offset[] {
  if (spans.length > MOST_SPANS)
    throw new RefineException(
      'unsupported',
      `The rows are from over ${MOST_SPANS} years. Narrow them, or leave out tz`,
    );
  const offsets: Offset[] = [];
  const at = (second: number): number => offsetAt(zone, second * 1000);
  const note = (from: number, seconds: number): unknown =>
    seconds !== offsets.at(-1)?.seconds && offsets.push({ from, seconds });
  for (const span of spans.toSorted((a, b) => a - b)) {
    note(span * SPAN, at(span * SPAN));
    for (let end = span * SPAN + STEP; end <= (span + 1) * SPAN; end += STEP) {
      const seconds = at(end);
      if (seconds === offsets.at(-1)!.seconds) continue;
      let from = end;
      for (let back = STEP / 2; back >= 1; back /= 2) if (at(from - back) === seconds) from -= back;
      note(from, seconds);
    }
  }
  return offsets;
}

/** The offset that holds at a moment, which is given as seconds since 1970. */
export function offsetSql(offsets: readonly Offset[], moment: string): string {
  const earlier = offsets.slice(1).map(({ from }, index) => `when ${moment} < ${from} then ${offsets[index]!.seconds}`);
  const last = offsets.at(-1)?.seconds ?? 0;
  return earlier.length > 0 ? `case ${earlier.join(' ')} else ${last} end` : `(${last})`;
}
