import type { Read } from '../access/policy.js';
import { Restriction } from '../access/restrict.js';
import { pastLimit } from '../../contract/errors.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Condition, Query } from '../../contract/query.js';
import type { Page } from '../../contract/store.js';
import { ALWAYS, and, relationsIn } from '../../query/conditions.js';
import { encodeCursor } from '../../query/cursor.js';
import type { Paging } from '../../query/paging.js';
import { resolveList, resolverFor } from '../../query/resolve-query.js';
import type { ListMeta, ListResult } from '../requests.js';
import type { Call, ResourceScope } from './call.js';
import { expand } from './expand.js';
import { loadingWhole } from './read-hooks/whole-view.js';
import { rowCursorsOf } from './row-cursors.js';
import { showList } from './show.js';

export interface PlannedList {
  query: Query;
  paging: Paging;
  /** The part of the query's condition that its filters, search and scopes have asked for. */
  filter: Condition;
}

/** Checks what the caller asked, then adds what the caller may read. It takes no connection. */
export async function planList(
  call: Call,
  { resource, condition, parent }: ResourceScope,
  input: QueryInput,
  read: Exclude<Read, 'read'> = 'list',
): Promise<PlannedList> {
  const { access } = call;
  await access.demand(resource, read);
  await access.prepare(resource, read);
  const expanded = await expand(call, resource, input);
  const resolver = resolverFor(resource, input, access);
  let narrowed = ALWAYS;
  if (resource.hooks.beforeList) narrowed = await call.narrowing.own(resource, 'beforeList', resolver);
  else if (parent && resource.hooks.beforeRead) narrowed = await call.narrowing.ofList(resource);
  const asked = resolveList(resolver, resource, expanded, parent?.relation);
  const query = loadingWhole(access, await new Restriction(access).query(asked.query));
  const where = and(query.where, narrowed, condition, await access.allowed(resource, read, input.deleted));
  // The planner's statistics count rows that the caller may not read.
  const mayEstimate =
    query.total === 'estimate' &&
    narrowed === ALWAYS &&
    (await access.granted(resource, read)) === ALWAYS &&
    relationsIn(where).length === 0;
  return {
    paging: asked.paging,
    filter: asked.query.where,
    query: { ...query, where, total: query.total && (mayEstimate ? 'estimate' : 'exact') },
  };
}

export async function list(call: Call, scope: ResourceScope, input: QueryInput): Promise<ListResult> {
  const { query, paging } = await planList(call, scope, input);
  let meta: ListMeta = {};
  let cursorOf: ListResult['cursorOf'];
  const { data, total } = await showList(call, scope, query, input.can, async () => {
    const page = await call.storage.find(query);
    if (input.rowCursors && paging.kind === 'cursor') cursorOf = rowCursorsOf(scope.resource, paging.sort, page);
    meta = trim(page, query, paging);
    if (input.reversed) page.rows.reverse();
    return { rows: page.rows, total: paging.kind === 'all' && input.total !== 'none' ? page.rows.length : page.total };
  });
  return cursorOf ? { data, total, meta, cursorOf } : { data, total, meta };
}

/** Drops the extra row that told whether there are more, and says where the page is. */
function trim({ rows, positions = [], estimated }: Page, { resource }: Query, paging: Paging): ListMeta {
  if (paging.kind === 'all') {
    if (rows.length > resource.limits.unpagedRows)
      throw pastLimit('There are too many rows for one answer. Ask for pages', 'unpagedRows', resource.limits);
    return { page: 1, pageSize: rows.length };
  }
  const { size } = paging;
  const accuracy = estimated ? { estimated } : {};
  if (paging.kind === 'page')
    return { page: size > 0 ? Math.floor(paging.offset / size) + 1 : 1, pageSize: size, ...accuracy };

  const { backwards, position } = paging.cursor;
  const hasMore = rows.splice(size).length > 0;
  const onward = hasMore ? encodeCursor(resource, paging.sort, { backwards, position: positions[size - 1] }) : null;
  // From an empty page, the way back starts at the far end of the list.
  const back = position ? encodeCursor(resource, paging.sort, { backwards: !backwards, position: positions[0] }) : null;
  if (backwards) rows.reverse();
  return {
    pageSize: size,
    cursor: backwards ? { next: back, prev: onward } : { next: onward, prev: back },
    ...accuracy,
  };
}

export async function count(call: Call, scope: ResourceScope, input: QueryInput): Promise<number> {
  const { query } = await planList(call, scope, { ...input, unpaged: undefined }, 'count');
  const counting = input.total === 'estimate' ? query.total : 'exact';
  const { total } = await call.storage.find({
    ...query,
    sort: [],
    includes: [],
    keyset: undefined,
    offset: 0,
    limit: 0,
    total: counting ?? 'exact',
  });
  return total!;
}
