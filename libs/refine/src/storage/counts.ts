import type { Hop } from '../contract/query.js';
import type { Page } from '../contract/store.js';
import { groupBy, type Id } from '../contract/values.js';
import { NEVER } from '../query/conditions.js';
import { shownCounts } from '../query/counts.js';
import { countSlotOf } from '../resource/counts.js';
import { idOf } from '../resource/ids.js';
import type { MappedQuery } from './mapped-query.js';

/** A store whose resources have relations. */
export interface CountingStore {
  find(query: MappedQuery): Promise<Page>;
  /** How many rows each parent leads to, in one statement. A parent with none may be left out. */
  countRelated(counted: Hop, parentIds: readonly Id[]): Promise<Map<Id, number>>;
}

/** A page with the counts that it shows. Each counted relation adds one statement, at however many levels it stands. */
export async function findWithCounts(store: CountingStore, query: MappedQuery): Promise<Page> {
  const page = await store.find(query);
  for (const [relation, levels] of groupBy(shownCounts(query, page.rows), ({ counted }) => counted.relation)) {
    // Only the caller's rules narrow a count, and they are the same at every level.
    const { where } = levels[0]!.counted;
    const rows = levels.flatMap((level) => level.rows);
    const ids = new Set(rows.map((row) => idOf(relation.owner, row)));
    const counts = where === NEVER ? undefined : await store.countRelated({ relation, where }, [...ids]);
    const slot = countSlotOf(relation);
    for (const row of rows) row[slot] = counts?.get(idOf(relation.owner, row)) ?? 0;
  }
  return page;
}
