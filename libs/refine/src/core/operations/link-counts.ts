import { baseCondition } from '../access/access.js';
import { readableLinks, readablePivots, shownByHolders } from '../access/readable-links.js';
import { readableThrough } from '../access/restrict.js';
import type { Condition } from '../../contract/query.js';
import type { Relation, Resource } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import { ALWAYS, and, idIn, not, undeleted } from '../../query/conditions.js';
import { undeletedThrough } from '../../query/links.js';
import { idQueryOf } from '../../query/selection.js';
import { idOf, joinId } from '../../resource/ids.js';
import { pivotOf } from '../../resource/pivots.js';
import type { Call } from './call.js';
import { tooFew, tooMany } from './drafts/read-relations.js';

/** A record that gains or loses members in a many-to-many. */
export interface MemberChange {
  id: Id;
  path: string;
  verb: 'gain' | 'lose';
  /** The members that come or go, if the caller may be unable to see their links. */
  members?: readonly Id[];
}

export interface BrokenBound extends MemberChange {
  fault: string;
  /** Whether the caller cannot see the record or the link, so that a refusal must not name it. */
  hidden: boolean;
}

/**
 * Call it before a write, and what it returns after. Only the members that the caller can see count, or the answer
 * would tell of the others. Where the record or the changed link is itself hidden, all that are stored count.
 */
export async function startCount(
  call: Call,
  side: Relation,
  changes: readonly MemberChange[],
): Promise<() => Promise<BrokenBound[]>> {
  if (changes.length === 0) return () => Promise.resolve([]);
  const { owner, target, minItems, maxItems } = side;
  const [gains, losses] = [
    changes.filter(({ verb }) => verb === 'gain'),
    changes.filter(({ verb }) => verb === 'lose'),
  ];
  const visible = await readableThrough(call.access, side);
  const hiddenBefore = await withHiddenLinks(call, side, losses);
  // A caller who leaves may lose sight of those who stay.
  const guarded = (await readableLinks(call.access, side)) !== ALWAYS;
  const seenBefore = await membersBy(call, side, guarded ? idsOf(losses) : [], visible);

  return async () => {
    const ids = idsOf(changes);
    const hidden = new Set([
      ...hiddenBefore,
      ...(await withHiddenLinks(call, side, gains)),
      ...(await unreadableAmong(call, owner, ids)),
    ]);
    const limit = maxItems === undefined ? minItems : maxItems + 1;
    const shown = ids.filter((id) => !hidden.has(id));
    const members = new Map([
      ...(await membersBy(call, side, shown, visible, limit)),
      ...(await membersBy(call, side, [...hidden], storedThrough(side), limit)),
    ]);
    const short = [...seenBefore.keys()].filter((id) => members.has(id) && tooFew(side, members.get(id)!.size));
    const known = idIn(target.id, new Set(short.flatMap((id) => [...seenBefore.get(id)!])));
    for (const [id, staying] of await membersBy(call, side, short, and(storedThrough(side), known)))
      for (const member of staying) if (seenBefore.get(id)!.has(member)) members.get(id)!.add(member);

    return changes.flatMap((change) => {
      const count = members.get(change.id)?.size;
      const fault = count !== undefined && (change.verb === 'gain' ? tooMany : tooFew)(side, count);
      return fault ? { ...change, fault, hidden: hidden.has(change.id) } : [];
    });
  };
}

/** The members of a relation, whoever asks. */
export function storedThrough(relation: Relation): Condition {
  return and(undeletedThrough(relation), baseCondition(relation.target));
}

/** The members of each of some records. One that is in the trash is left out, as its bounds wait for its restore. */
export async function membersBy(
  call: Call,
  relation: Relation,
  ids: readonly Id[],
  where: Condition,
  limit?: number,
): Promise<Map<Id, Set<Id>>> {
  const { owner, target, slot } = relation;
  const { rows } = await call.storage.find({
    ...idQueryOf(owner),
    where: and(idIn(owner.id!, ids), undeleted(owner)),
    includes: [{ relation, query: { ...idQueryOf(target), where, limit } }],
  });
  return new Map(rows.map((row) => [idOf(owner, row), new Set((row[slot] as Row[]).map((one) => idOf(target, one)))]));
}

export async function unreadableAmong({ access }: Call, resource: Resource, ids: readonly Id[]): Promise<Id[]> {
  const readable = await access.readable(resource, 'read', 'any', ids);
  if (readable === ALWAYS) return [];
  const shown = await access.evaluator.matching(resource, and(idIn(resource.id!, ids), readable));
  return ids.filter((id) => !shown.has(id));
}

/** The records whose changed link the caller may be unable to see: its holder guards it, or its pivot's record is hidden. */
async function withHiddenLinks(call: Call, side: Relation, changes: readonly MemberChange[]): Promise<Id[]> {
  if ((await shownByHolders(call.access, side)) !== ALWAYS) return idsOf(changes);
  const pivot = pivotOf(side);
  if (!pivot || changes.length === 0) return [];
  const { resource, from, to } = pivot;
  const listable = await readablePivots(call.access, pivot, 'any');
  if (listable === ALWAYS) return [];
  const { rows } = await call.storage.find({
    ...idQueryOf(resource),
    fields: [resource.id, from.foreignKey, to.foreignKey],
    where: and(
      idIn(from.foreignKey, idsOf(changes)),
      idIn(to.foreignKey, new Set(changes.flatMap(({ members = [] }) => members))),
      undeleted(resource),
      not(listable),
    ),
  });
  const hidden = new Set(rows.map((row) => joinId([row[from.property], row[to.property]])));
  return idsOf(changes.filter(({ id, members }) => members?.some((member) => hidden.has(joinId([id, member])))));
}

export function idsOf(changes: readonly MemberChange[]): Id[] {
  return [...new Set(changes.map(({ id }) => id))];
}
