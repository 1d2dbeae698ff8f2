import { readableThrough } from '../access/restrict.js';
import type { Relation, Resource } from '../contract/resource.js';
import type { Id, Row } from '../contract/values.js';
import { idIn } from '../query/conditions.js';
import { idQueryOf } from '../query/selection.js';
import { fieldRefusal, pathTo } from '../records/faults.js';
import { idOf } from '../resource/ids.js';
import { pivotOf, relationsThrough } from '../resource/pivots.js';
import type { Call } from './call.js';
import { pendingDeletes } from './cascades/pending.js';
import { tooFew, tooMany } from './drafts/read-relations.js';

/** A record that gains or loses a member in a many-to-many. */
export interface MemberChange {
  id: Id;
  path: string;
  verb: 'gain' | 'lose';
}

/** Whether a resource is the pivot of a many-to-many that has `minItems` or `maxItems`. */
export function hasLinkBounds(resource: Resource): boolean {
  return relationsThrough(resource).some(({ minItems, maxItems }) => (minItems ?? maxItems) !== undefined);
}

/** The changes that could break a bound. A record that the running delete removes for good is not counted. */
export function boundedAmong(call: Call, side: Relation, changes: readonly MemberChange[]): MemberChange[] {
  const { owner, minItems, maxItems } = side;
  const pending = pendingDeletes(call, owner);
  return changes.filter(({ id, verb }) => (verb === 'gain' ? maxItems !== undefined : minItems) && !pending.has(id));
}

/**
 * Does a write of a pivot's own records, and refuses it if either side is left with too few or too many members. A
 * write through the many-to-many itself, which `counted` then is, has been counted there.
 */
export async function withinLinkBounds(
  call: Call,
  resource: Resource,
  moves: () => readonly { path: string; before?: Row; after?: Row }[],
  write: () => Promise<void>,
  counted?: Relation,
): Promise<void> {
  const sides = relationsThrough(resource);
  if (!hasLinkBounds(resource) || (counted && sides.includes(counted))) return write();
  const live = (row: Row | undefined): Row | undefined =>
    resource.softDelete && row?.[resource.softDelete.property] ? undefined : row;
  const affected = sides.map((side) => {
    const { from, to } = pivotOf(side)!;
    // A parent that replaces its links lets go of the old ones first, and is counted when it has the new.
    const replacing = counted !== undefined && counted === from.inverse;
    const changes = moves().flatMap(({ path, ...rows }): MemberChange[] => {
      const [before, after] = [live(rows.before), live(rows.after)];
      if ([from, to].every(({ property }) => before?.[property] === after?.[property])) return [];
      const changeOf = (row: Row | undefined, verb: MemberChange['verb']): MemberChange[] =>
        (row?.[from.property] ?? null) === null
          ? []
          : [{ id: row![from.property] as Id, path: pathTo(path, side.name), verb }];
      return [...(replacing && !after ? [] : changeOf(before, 'lose')), ...changeOf(after, 'gain')];
    });
    return { side, changes: boundedAmong(call, side, changes) };
  });
  for (const { side, changes } of affected) await lockRecords(call, side, changes);
  await write();
  for (const { side, changes } of affected) await demandLinkBounds(call, side, changes);
}

export async function demandLinkBounds(call: Call, side: Relation, changes: readonly MemberChange[]): Promise<void> {
  const broken = await brokenBounds(call, side, changes);
  if (broken.length > 0)
    throw fieldRefusal('validation_failed', Object.fromEntries(broken.map(({ path, fault }) => [path, [fault]])));
}

/** Comes before the write, whose foreign key takes a shared lock that two writers could not both raise. */
export async function lockRecords(call: Call, { owner }: Relation, changes: readonly MemberChange[]): Promise<void> {
  await call.storage.find({ ...idQueryOf(owner), where: idIn(owner.id!, idsOf(changes)), lock: true });
}

/** Only the members that the caller may read count, or the answer would tell of the others. */
export async function brokenBounds(
  call: Call,
  side: Relation,
  changes: readonly MemberChange[],
): Promise<(MemberChange & { fault: string })[]> {
  if (changes.length === 0) return [];
  const { owner, target, minItems, maxItems } = side;
  const limit = maxItems === undefined ? minItems : maxItems + 1;
  const query = { ...idQueryOf(target), where: await readableThrough(call.access, side), limit };
  const { rows } = await call.storage.find({
    ...idQueryOf(owner),
    where: idIn(owner.id!, idsOf(changes)),
    includes: [{ relation: side, query }],
  });
  const counts = new Map(rows.map((row) => [idOf(owner, row), (row[side.slot] as Row[]).length]));
  return changes.flatMap((change) => {
    const fault = counts.has(change.id) && (change.verb === 'gain' ? tooMany : tooFew)(side, counts.get(change.id)!);
    return fault ? { ...change, fault } : [];
  });
}

function idsOf(changes: readonly MemberChange[]): Set<Id> {
  return new Set(changes.map(({ id }) => id));
}
