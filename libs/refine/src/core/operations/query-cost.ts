import { isRefusal, RefineException } from '../../contract/errors.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import { resolveList, resolverFor, resolveSelection } from '../../query/resolve-query.js';
import type { Call } from './call.js';

/**
 * What a query counts towards `limits.conditions`, for a request that holds several. It refuses a query that is past a
 * limit by itself, and leaves any other fault to the operation. It runs no hook and reads no row.
 */
export async function conditionsIn(
  { access }: Call,
  resource: Resource,
  input: QueryInput,
  use: 'read' | 'list',
): Promise<number> {
  await access.prepare(resource, use);
  const resolver = resolverFor(resource, { ...input, timeZone: undefined }, access);
  try {
    if (use === 'list') resolveList(resolver, resource, input);
    else resolveSelection(resolver, resource, input, use);
  } catch (error) {
    if (!isRefusal(error) || (error instanceof RefineException && error.code === 'limit_exceeded')) throw error;
  }
  return resolver.conditions;
}
