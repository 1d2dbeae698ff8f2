import { readableThrough } from '../access/restrict.js';
import type { Relation, KeyedResource } from '../../contract/resource.js';
import { ALWAYS } from '../../query/conditions.js';
import { Faults, pathTo } from '../records/faults.js';
import { idOf } from '../../resource/ids.js';
import { pivotOf } from '../../resource/pivots.js';
import type { Call } from './call.js';
import { tooFew, tooMany } from './drafts/read-relations.js';
import { membersBy, storedThrough } from './link-counts.js';
import type { Subject } from './subject.js';

/**
 * Counts the members of records that have just left the trash, where their bounds did not hold. A record cannot be
 * edited there, so it is refused only for what deleting or restoring a member can put right.
 */
export async function demandOwnBounds(
  call: Call,
  resource: KeyedResource,
  subjects: readonly Subject[],
): Promise<void> {
  const faults = new Faults();
  const ids = subjects.map(({ row }) => idOf(resource, row));
  for (const relation of resource.relations.filter(isCounted)) {
    const { minItems, maxItems, name } = relation;
    const [losing, gaining] = [minItems ? ids : [], maxItems === undefined ? [] : ids];
    const live = await membersBy(call, relation, losing, storedThrough(relation), minItems);
    const short = [...live].flatMap(([id, members]) => (tooFew(relation, members.size) ? id : []));
    const withTrash = await membersBy(call, relation, short, ALWAYS, minItems);
    const visible = await readableThrough(call.access, relation);
    const seen = await membersBy(call, relation, gaining, visible, (maxItems ?? 0) + 1);
    ids.forEach((id, index) => {
      const path = pathTo(subjects[index]!.path, name);
      if (withTrash.has(id) && !tooFew(relation, withTrash.get(id)!.size))
        faults.add(path, `${tooFew(relation, live.get(id)!.size)}, so restore its members first`);
      const fault = tooMany(relation, seen.get(id)?.size ?? 0);
      if (fault) faults.add(path, fault);
    });
  }
  faults.throwIfAny();
}

function isCounted(relation: Relation): boolean {
  const { toMany, minItems, maxItems, target } = relation;
  const trash = target.softDelete ?? pivotOf(relation)?.resource.softDelete;
  return toMany && (minItems ?? maxItems) !== undefined && trash !== undefined;
}
