import { RefineException } from '../contract/errors.js';
import type { Relation, Resource } from '../contract/resource.js';
import { and, idIn, related } from '../query/conditions.js';
import { idQueryOf } from '../query/selection.js';
import { fieldRefusal } from '../records/faults.js';
import { idOf } from '../resource/ids.js';
import type { Move } from './bounds.js';
import type { Call } from './call.js';
import { stillReferenced } from './cascades/refusal.js';
import { boundedAmong, brokenBounds, type MemberChange } from './link-bounds.js';

/**
 * Deletes or restores records, and refuses if another record is left with too few or too many of them in a
 * many-to-many. A delete has no `after`, and `forGood` says that it also removes the links.
 */
export async function withinMemberCounts(
  call: Call,
  resource: Resource,
  moves: () => readonly Move[],
  write: () => Promise<void>,
  forGood = false,
): Promise<void> {
  const sides = resource.relations.flatMap(({ type, inverse }) =>
    type === 'many-to-many' && (inverse?.minItems ?? inverse?.maxItems) !== undefined ? inverse! : [],
  );
  if (sides.length === 0) return write();
  const verb = moves().some(({ after }) => after) ? 'gain' : 'lose';
  const { softDelete } = resource;
  // What is in the trash has been counted out already.
  const ids = moves()
    .filter(({ before }) => verb === 'gain' || !softDelete || !before![softDelete.property])
    .map(({ before }) => idOf(resource, before!));
  const holders = new Map<Relation, MemberChange[]>();
  for (const side of sides.filter(({ minItems, maxItems }) => (verb === 'gain' ? maxItems !== undefined : minItems))) {
    const where = related(side, idIn(resource.id!, ids));
    const { rows } = await call.storage.find({ ...idQueryOf(side.owner), where, lock: true });
    holders.set(
      side,
      rows.map((row) => ({ id: idOf(side.owner, row), path: '', verb })),
    );
  }
  await write();
  for (const [side, changes] of holders) {
    const broken = await brokenBounds(call, side, boundedAmong(call, side, changes));
    if (broken.length > 0) throw await refusalOf(call, side, broken, forGood && side.owning);
  }
}

/** It names only a record that the caller may read. A record that a cascade would change makes it the cascade's 409. */
async function refusalOf(
  { access }: Call,
  { owner, target, name }: Relation,
  broken: readonly (MemberChange & { fault: string })[],
  isCascade: boolean,
): Promise<RefineException> {
  const ids = broken.map(({ id }) => id);
  const readable = await access.readable(owner, 'read', undefined, ids);
  const shown = await access.judge.matching(owner, and(idIn(owner.id!, ids), readable));
  const named = broken.find(({ id }) => shown.has(id));
  if (!named && isCascade) return stillReferenced(target);
  const [action, amount] = broken[0]!.verb === 'gain' ? ['return to', 'many'] : ['leave', 'few'];
  const fault = named
    ? `cannot ${action} ${owner.name} ${named.id}, whose ${name} ${named.fault}`
    : `cannot ${action} another record, which would have too ${amount} members`;
  return isCascade
    ? new RefineException('still_referenced', `This record of ${target.name} ${fault}`)
    : fieldRefusal('validation_failed', { id: [fault] });
}
