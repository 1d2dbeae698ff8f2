import type { Position } from '../../contract/query.js';
import type { Id } from '../../contract/values.js';
import { idIn, relationsIn } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { idOf, partsOf } from '../../resource/ids.js';
import type { Storage } from '../storage.js';
import { findEach, type PlacedSearch } from './find-each.js';

/** A planner prices each subquery for every row that it may meet, and PostgreSQL compiles hundreds of those for minutes. */
const MOST_WITH_SUBQUERIES = 3;
const PAGE_ROWS = 2_000;

/** Whether some searches of the same rows are too much to be one statement with a limit for each. */
export function needsPages(searches: readonly PlacedSearch[]): boolean {
  if (searches[0]!.limit === undefined) return false;
  return searches.filter(({ where }) => relationsIn(where).length > 0).length > MOST_WITH_SUBQUERIES;
}

/** Goes through the rows a page at a time, until each search has reached its limit. */
export async function findByPages(storage: Storage, searches: readonly PlacedSearch[]): Promise<Id[][]> {
  const { resource, among, limit } = searches[0]!;
  const sort = partsOf(resource.id!).map((field) => ({ field, via: [], descending: false }));
  const query = { ...idQueryOf(resource), where: among, sort, limit: PAGE_ROWS };
  const found = new Map(searches.map((search) => [search, [] as Id[]]));
  let after: Position | undefined;
  for (let open = searches; open.length > 0;) {
    const { rows, positions } = await storage.find({ ...query, keyset: { after } });
    if (rows.length === 0) break;
    const page = idIn(
      resource.id!,
      rows.map((row) => idOf(resource, row)),
    );
    const matches = await findEach(
      storage,
      open.map((search) => ({ ...search, among: page, limit: undefined })),
    );
    open.forEach((search, at) => found.get(search)!.push(...matches[at]!));
    open = rows.length < PAGE_ROWS ? [] : open.filter((search) => found.get(search)!.length < limit!);
    after = positions!.at(-1);
  }
  return [...found.values()].map((ids) => ids.slice(0, limit));
}
