import type { Resource } from '../../contract/resource.js';
import type { Access } from './access.js';
import { READ_RULES } from './policy.js';
import { returnsPromises } from './promises.js';
import { isAsyncRule } from './rules.js';

/** Whether the app's code may look other rows up to decide what a caller lists. */
export function listMayLookUp(access: Access, resource: Resource): boolean {
  const { hooks, owners } = resource;
  return (
    (hooks.beforeList ?? hooks.beforeRead) !== undefined ||
    READ_RULES.list.some((name) => isAsyncRule(access.rule(resource, name))) ||
    owners.some(
      ({ sources, verify, bypass }) => [...sources, verify].some(returnsPromises) || (bypass && isAsyncRule(bypass)),
    )
  );
}
