import type { Relation } from '../../../contract/resource.js';
import type { Link } from '../../../contract/store.js';
import { groupBy, type Id, type Row } from '../../../contract/values.js';
import { and, idIn, undeleted } from '../../../query/conditions.js';
import { joinId } from '../../../resource/ids.js';
import { type Pivot, pivotOf } from '../../../resource/pivots.js';
import { wholeRows } from '../rows.js';
import type { Subject } from '../subject.js';
import type { DraftContext } from './draft.js';

/** A link, and where in the body it was named. */
export interface NamedLink extends Link {
  path: string;
}

/** How the records of a `pivotEntity` are written through its many-to-many. */
export function contextOfPivot(parent: DraftContext, relation: Relation, operation: 'create' | 'update'): DraftContext {
  const { resource } = pivotOf(relation)!;
  const fresh = { entry: undefined, replacing: false, amending: false, postponed: undefined };
  return { ...parent, ...fresh, resource, operation, counted: relation };
}

/** Locks the records of some links that the caller may read. */
export async function recordsOf<T extends NamedLink>(
  { call, privileged }: DraftContext,
  { resource, from, to }: Pivot,
  links: readonly T[],
  trash: 'live' | 'any',
): Promise<(Subject & { link: T })[]> {
  const among = (side: 'from' | 'to'): Set<Id> => new Set(links.map((link) => link[side]));
  const readable = privileged ? [] : [await call.access.readable(resource, 'list', 'any')];
  const where = and(
    idIn(from.foreignKey, among('from')),
    idIn(to.foreignKey, among('to')),
    ...readable,
    ...(trash === 'live' ? [undeleted(resource)] : []),
  );
  const rows = await wholeRows(call, resource, where, true);
  const byLink = groupBy([...rows.values()], (row: Row) => joinId([row[from.property], row[to.property]]));
  return links.flatMap((link) =>
    (byLink.get(joinId([link.from, link.to])) ?? []).map((row) => ({ link, row, path: link.path })),
  );
}
