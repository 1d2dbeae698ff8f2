import type { Resource } from '../../../contract/resource.js';
import { sizeOf } from '../../../contract/sizes.js';
import { remember } from '../../../contract/values.js';
import { wholeRowOf } from '../../../query/selection.js';
import { mayBeLarge } from '../../read-bounds.js';
import type { Change } from './change-plan.js';

/** `sizeOf` takes an empty array for twelve times its text, and nothing for more. */
const MOST_GROWTH = 12;
const BYTES_PER_CHARACTER = 4;
/** More than a key and any value that is not text. */
const FIELD_BYTES = 256;

const boundedBytes = new WeakMap<Resource, number>();

/**
 * The bytes that the unbounded columns of each row may hold, for all the rows to be surely within `limits.answerBytes`.
 * Outside a transaction it would be too late to refuse them once they had been returned.
 */
export function roomForEachRow({ resource, ids, assignments }: Change): number {
  const bounded = remember(boundedBytes, resource, () =>
    wholeRowOf(resource).reduce(
      (sum, field) => sum + FIELD_BYTES + (mayBeLarge(field) ? 0 : (field.capacity.length ?? 0) * BYTES_PER_CHARACTER),
      0,
    ),
  );
  let room = Math.min(resource.limits.answerBytes, Number.MAX_SAFE_INTEGER);
  for (const row of assignments?.rows.values() ?? []) room -= sizeOf(row);
  return Math.floor((room / ids.length - bounded) / MOST_GROWTH);
}
