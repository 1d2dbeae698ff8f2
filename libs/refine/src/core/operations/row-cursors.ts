import type { SortTerm } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import type { Page } from '../../contract/store.js';
import { encodeCursor } from '../../query/cursor.js';
import { idOf } from '../../resource/ids.js';
import type { ListResult } from '../requests.js';

/** Gives the cursor that continues after a record of a page. It goes by id, as a hook may drop or move records. */
export function rowCursorsOf(
  resource: Resource,
  sort: readonly SortTerm[],
  { rows, positions }: Page,
): ListResult['cursorOf'] {
  const byId = new Map(rows.map((row, index) => [idOf(resource, row) as unknown, positions?.[index]]));
  return (id) => byId.get(id) && encodeCursor(resource, sort, { backwards: false, position: byId.get(id) });
}
