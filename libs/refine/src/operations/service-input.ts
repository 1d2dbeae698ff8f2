import { emptyQuery, type QueryInput } from '../contract/query-input.js';
import type { Resource } from '../contract/resource.js';
import { filterOf, includesOf, sortOf } from '../query/where.js';
import type { ListOptions } from './service-types.js';

/** Translates the options of a `ResourceService` call: one more spelling of a query. */
export function queryInputOf(resource: Resource, given: object = {}): QueryInput {
  const {
    where,
    search,
    scopes = {},
    deleted,
    fields,
    include,
    sort,
    page,
    pageSize,
    cursor,
    pagination,
    total,
  } = given as ListOptions<unknown, string, string>;
  return {
    ...emptyQuery(),
    filters: where ? [filterOf(resource, where)] : [],
    scopes: Object.entries(scopes).map(([name, params]) => ({ name, params })),
    includes: includesOf(resource, include),
    fields: fields && [...fields],
    sort: sortOf(sort),
    limit: pageSize,
    unpaged: pagination === false,
    search,
    deleted,
    page,
    cursor,
    total,
  };
}
