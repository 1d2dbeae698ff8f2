import type { AggregateQuery, Include, Query } from '../contract/query.js';
import { isMapped, type KeyedMappedResource, type MappedResource } from '../contract/resource.js';

/** A query as the ORM's stores get it. `Storage` gives them only the resources that have no store of their own. */
export interface MappedQuery<R extends MappedResource = MappedResource> extends Query {
  readonly resource: R;
  readonly includes: readonly MappedInclude[];
}

/** The target of a relation is always mapped, and has a key. */
export interface MappedInclude extends Include {
  readonly query: MappedQuery<KeyedMappedResource>;
}

export interface MappedAggregateQuery extends AggregateQuery {
  readonly resource: MappedResource;
}

export function isMappedQuery(query: Query): query is MappedQuery {
  return isMapped(query.resource);
}
