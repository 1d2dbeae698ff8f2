import { isKnown, isRefusal, RefineException } from '../../../contract/errors.js';
import type { KeyedResource } from '../../../contract/resource.js';
import { atPaths } from '../rows.js';
import type { Affected } from './plan.js';

export type Effect = 'delete' | 'change';

/** Some records that refuse what a delete would do to them. */
export interface Blocker {
  resource: KeyedResource;
  effect: Effect;
  rows: readonly Affected[];
  reason?: string;
}

export const STILL_REFERENCED = 'is still referred to by other records';

/** Also the answer for rows that the caller may not read, which thus tell no more than a foreign key does. */
export function stillReferenced({ name }: KeyedResource, cause?: unknown): RefineException {
  const message = `Other records still refer to this record of ${name}. Delete or move them first`;
  return new RefineException('still_referenced', message, { cause });
}

/** The refusal of a delete of `root`. It tells of the blocker only if the caller may read all of its records. */
export function refusalOf(root: KeyedResource, { resource, effect, rows, reason }: Blocker): RefineException {
  if (!rows.every(({ shown }) => shown)) return atPaths(stillReferenced(root), rows, STILL_REFERENCED);
  const problem = `would also ${effect} records of ${resource.name}`;
  const message = `Deleting this record of ${root.name} ${problem}${reason ? `: ${reason}` : ', which you may not do'}`;
  return atPaths(new RefineException('still_referenced', message), rows, problem);
}

/**
 * Runs hooks or checks for some records, and reports their refusal as the delete's own. `inner` wraps the rest of the
 * delete where that runs inside of them, and its errors are left as they are.
 */
export async function onBehalfOf(
  root: KeyedResource,
  blocker: Omit<Blocker, 'reason'>,
  work: (inner: (rest: () => Promise<void>) => Promise<void>) => Promise<unknown>,
): Promise<void> {
  let failure: { error: unknown } | undefined;
  const inner = (rest: () => Promise<void>): Promise<void> =>
    rest().catch((error: unknown) => {
      failure = { error };
      throw error;
    });
  try {
    await work(inner);
  } catch (error) {
    if (!failure)
      throw isKnown(error) && isRefusal(error) ? refusalOf(root, { ...blocker, reason: error.message }) : error;
  }
  // Also when a hook has swallowed it, as the delete would be left half done.
  if (failure) throw failure.error;
}
