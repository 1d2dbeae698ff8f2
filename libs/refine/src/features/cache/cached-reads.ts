import type { AggregateQuery, Query } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import { type ReadCache, readSource, type Transactions } from '../storage-api.js';
import type { Entries } from './entries.js';
import { ormStateOf } from './orm-state.js';
import { QueryKey } from './query-key.js';
import { tagOf, tagsOfRelation } from './tags.js';

/**
 * Keeps rows by the query that found them, not answers by their URL. Rules, scopes and hooks run for every request, and
 * whatever they read of the caller is in the query by the time it gets here.
 */
export class CachedReads implements ReadCache {
  constructor(
    private readonly entries: Entries,
    private readonly transactions: Transactions,
    /** The seconds of each resource that may be cached. */
    private readonly ttls: ReadonlyMap<Resource, number>,
  ) {}

  async through<T>(query: Query | AggregateQuery, read: () => Promise<T>): Promise<T> {
    const { transactions } = this;
    if (readSource() !== 'cache' || !this.ttls.has(query.resource) || transactions.active) return read();
    const key = new QueryKey(query);
    const ttl = Math.min(...[...key.resources].map((resource) => this.ttls.get(resource) ?? 0));
    const state = ttl > 0 && (transactions.orm ? await ormStateOf(transactions.em, key) : { parts: [], tags: [] });
    if (!state) return read();
    const tags = [tagOf(query.resource), ...[...key.relations].flatMap(tagsOfRelation), ...state.tags];
    return this.entries.remember({ key: ['read', key.parts, state.parts], tags, ttl, isTree: true }, read);
  }
}
