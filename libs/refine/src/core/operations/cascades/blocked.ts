import { RefineException } from '../../../contract/errors.js';
import type { KeyedResource } from '../../../contract/resource.js';
import { toId } from '../../../resource/convert.js';
import type { Call } from '../call.js';
import { atPaths } from '../rows.js';
import { cascadesOf } from './plan.js';
import { STILL_REFERENCED } from './refusal.js';

/**
 * A foreign key refuses a whole statement, so this finds out afterwards which items of a batch it was about, and throws
 * the error again. It names only the caller's own items, and nothing of the rows that refer to them.
 */
export async function throwWithBlocked(
  call: Call,
  resource: KeyedResource,
  items: readonly { id: unknown; path: string }[],
  error: unknown,
): Promise<never> {
  if (!(error instanceof RefineException) || error.code !== 'still_referenced' || error.errors) throw error;
  const named = items.flatMap(({ id, path }) => [toId(resource, id) ?? []].flat().map((key) => ({ key, path })));
  const keys = named.map(({ key }) => key);
  // The refusal stands even if its cause cannot be found.
  const blocked = await call.storage
    .transaction(resource, () => cascadesOf(call).blocked(resource, keys))
    .catch(() => undefined);
  throw atPaths(
    error,
    named.filter(({ key }) => blocked?.has(key)),
    STILL_REFERENCED,
  );
}
