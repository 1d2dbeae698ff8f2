import { RefineException } from '../../contract/errors.js';
import type { KeyedResource, Relation } from '../../contract/resource.js';
import { ALWAYS, and, idIn, related, undeleted } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { fieldRefusal } from '../records/faults.js';
import { idOf } from '../../resource/ids.js';
import { pivotOf } from '../../resource/pivots.js';
import type { Move } from './bounds.js';
import type { Call } from './call.js';
import { stillReferenced } from './cascades/refusal.js';
import { boundedAmong } from './link-bounds.js';
import { type BrokenBound, type MemberChange, startCount } from './link-counts.js';

/**
 * Deletes or restores records, and refuses if another record is left with too few or too many of them in a
 * many-to-many. A delete has no `after`, and `forGood` says that it also removes the links.
 */
export async function withinMemberCounts(
  call: Call,
  resource: KeyedResource,
  moves: () => readonly Move[],
  write: () => Promise<void>,
  forGood = false,
): Promise<void> {
  const sides = resource.relations.flatMap(({ type, inverse }) =>
    type === 'many-to-many' && (inverse?.minItems ?? inverse?.maxItems) !== undefined ? inverse : [],
  );
  if (sides.length === 0) return write();
  const verb = moves().some(({ after }) => after) ? 'gain' : 'lose';
  const { softDelete } = resource;
  // What is in the trash has been counted out already.
  const ids = moves()
    .filter(({ before }) => verb === 'gain' || !softDelete || !before![softDelete.property])
    .map(({ before }) => idOf(resource, before!));
  const counts = new Map<Relation, () => Promise<BrokenBound[]>>();
  for (const side of sides.filter(({ minItems, maxItems }) => (verb === 'gain' ? maxItems !== undefined : minItems))) {
    const pivot = pivotOf(side);
    const linked = pivot?.resource.softDelete ? related(pivot.links, undeleted(pivot.resource)) : ALWAYS;
    const where = related(side, and(idIn(resource.id, ids), linked));
    const { rows } = await call.storage.find({ ...idQueryOf(side.owner), where, lock: true });
    const changes = rows.map((row): MemberChange => ({ id: idOf(side.owner, row), path: '', verb, members: ids }));
    counts.set(side, await startCount(call, side, boundedAmong(call, side, changes)));
  }
  await write();
  for (const [side, count] of counts) {
    // The write may have begun to delete more records.
    const broken = boundedAmong(call, side, await count());
    if (broken.length > 0) throw refusalOf(side, broken, forGood && side.owning);
  }
}

/** It names only a record that the caller may read. A record that a cascade would change makes it the cascade's refusal. */
function refusalOf(
  { owner, target, name }: Relation,
  broken: readonly BrokenBound[],
  isCascade: boolean,
): RefineException {
  const named = broken.find(({ hidden }) => !hidden);
  if (!named && isCascade) return stillReferenced(target);
  const [action, amount] = broken[0]!.verb === 'gain' ? ['return to', 'many'] : ['leave', 'few'];
  const fault = named
    ? `cannot ${action} ${owner.name} ${named.id}, whose ${name} ${named.fault}`
    : `cannot ${action} another record, which would have too ${amount} members`;
  return isCascade
    ? new RefineException('still_referenced', `This record of ${target.name} ${fault}`)
    : fieldRefusal('validation_failed', { id: [fault] });
}
