import type { Hop, Query } from '../../../contract/query.js';
import type { Relation } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { shownCounts } from '../../../query/counts.js';
import { countSlotOf } from '../../../resource/counts.js';
import { idOf } from '../../../resource/ids.js';
import type { Call } from '../call.js';
import { linksIn } from './masked-links.js';
import { maskingKind, type ReadKind } from './run.js';
import { shownRecords } from './shown-records.js';

/**
 * The counts of an answer whose links read hooks may mask, as the includes of the same relations would show them.
 * `kind` is the hooks that the records of the top level pass.
 */
export async function hookedCounts(
  call: Call,
  query: Query,
  found: readonly Row[],
  kind: ReadKind,
): Promise<Map<Hop, Map<Id, number>>> {
  const counts = new Map<Hop, Map<Id, number>>();
  for (const { counted, rows, via } of shownCounts(query, found)) {
    const { relation } = counted;
    const wanted = via?.toMany ? 'list' : 'read';
    const own = via ? (maskingKind(call, relation.owner, wanted) ?? wanted) : kind;
    if (maskingKind(call, relation.owner, own) === own || maskingKind(call, relation.target, 'list'))
      counts.set(counted, await recount(call, relation, own, rows));
  }
  return counts;
}

/** As on a nested route, the hooks are shown up to a page of each parent's members, and later ones count unseen. */
async function recount(
  call: Call,
  relation: Relation,
  kind: ReadKind,
  parents: Iterable<Row>,
): Promise<Map<Id, number>> {
  const { owner, target } = relation;
  const limit = target.limits.pageSize;
  const counts = new Map<Id, number>();
  for (const batch of batchesOf(relation, parents)) {
    const shown = await shownRecords(call, owner, kind, batch, [relation], limit);
    for (const row of batch) {
      const id = idOf(owner, row);
      const kept = linksIn(call.access, relation, shown.get(id)?.hooked).length;
      counts.set(id, kept === 0 ? 0 : kept + Math.max(0, storedCount(relation, row) - limit));
    }
  }
  return counts;
}

/** The parents that have members, as many at a time as leave room in one answer for what those include. */
function batchesOf(relation: Relation, parents: Iterable<Row>): Row[][] {
  const { owner, target } = relation;
  const batches: Row[][] = [];
  let room = 0;
  for (const row of parents) {
    const size = Math.min(storedCount(relation, row), target.limits.pageSize);
    if (size === 0) continue;
    if (size >= room) {
      batches.push([]);
      room = owner.limits.answerRows / 5;
    }
    room -= size + 1;
    batches.at(-1)!.push(row);
  }
  return batches;
}

function storedCount(relation: Relation, row: Row): number {
  return row[countSlotOf(relation)] as number;
}
