import { internalError, Interruption, isKnown, isRefusal, type KnownError } from '../../contract/errors.js';
import { logFailure } from '../../contract/log.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import type { Resource } from '../../contract/resource.js';
import { explainFailure } from '../../storage/failures.js';

export type Outcome<R> = { result: R; error?: undefined } | { error: KnownError };

/**
 * Lets each item of a batch stand alone. All are tried together, and halved only on a refusal, so a clean batch costs
 * no more than an atomic one. A resource with hooks goes one by one, so that no hook runs twice.
 */
export async function settle<T, R>(
  resource: Resource,
  items: readonly T[],
  write: (some: readonly T[]) => Promise<R[]>,
): Promise<Outcome<R>[]> {
  if (items.length === 0) return [];
  const outcomes: Outcome<R>[] = [];
  const attempt = async (some: readonly T[]): Promise<void> => {
    if (isOverdue()) await nextTurn();
    try {
      // A lock that has held up one item for the whole time limit may do so for each.
      const last = outcomes.at(-1)?.error;
      if (last instanceof Interruption) throw last;
      for (const result of await write(some)) outcomes.push({ result });
    } catch (thrown) {
      const error = explainFailure(thrown, true);
      if (some.length > 1 && isRefusal(error)) {
        const middle = Math.ceil(some.length / 2);
        await attempt(some.slice(0, middle));
        return attempt(some.slice(middle));
      }
      // Earlier items are already stored, so even our own failure has to be told as an item's.
      if (!isKnown(error)) logFailure('An item of a batch failed', error);
      outcomes.push(...some.map(() => ({ error: isKnown(error) ? error : internalError() })));
    }
  };
  if (Object.keys(resource.hooks).length === 0) await attempt(items);
  else for (const item of items) await attempt([item]);
  return outcomes;
}
