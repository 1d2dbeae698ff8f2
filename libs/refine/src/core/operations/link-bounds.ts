import type { Relation, KeyedResource } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import { idIn } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { fieldRefusal, pathTo } from '../records/faults.js';
import { pivotOf, relationsThrough } from '../../resource/pivots.js';
import type { Call } from './call.js';
import { pendingDeletes } from './cascades/pending.js';
import { type BrokenBound, idsOf, type MemberChange, startCount } from './link-counts.js';

/** Whether a resource is the pivot of a many-to-many that has `minItems` or `maxItems`. */
export function hasLinkBounds(resource: KeyedResource): boolean {
  return relationsThrough(resource).some(({ minItems, maxItems }) => (minItems ?? maxItems) !== undefined);
}

/** The changes that could break a bound. A record that the running delete removes for good is not counted. */
export function boundedAmong<T extends MemberChange>(call: Call, side: Relation, changes: readonly T[]): T[] {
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
  resource: KeyedResource,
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
          : [
              {
                id: row![from.property] as Id,
                path: pathTo(path, side.name),
                verb,
                members: [row![to.property] as Id],
              },
            ];
      return [...(replacing && !after ? [] : changeOf(before, 'lose')), ...changeOf(after, 'gain')];
    });
    return { side, changes: boundedAmong(call, side, changes) };
  });
  for (const { side, changes } of affected) await lockRecords(call, side, changes);
  const counts = [];
  for (const { side, changes } of affected) counts.push(await startCount(call, side, changes));
  await write();
  for (const count of counts) refuseBroken(await count());
}

/** For links that have been written already. */
export async function demandLinkBounds(call: Call, side: Relation, changes: readonly MemberChange[]): Promise<void> {
  const count = await startCount(call, side, changes);
  refuseBroken(await count());
}

function refuseBroken(broken: readonly BrokenBound[]): void {
  if (broken.length > 0)
    throw fieldRefusal('validation_failed', Object.fromEntries(broken.map(({ path, fault }) => [path, [fault]])));
}

/** Comes before the write, whose foreign key takes a shared lock that two writers could not both raise. */
export async function lockRecords(call: Call, { owner }: Relation, changes: readonly MemberChange[]): Promise<void> {
  await call.storage.find({ ...idQueryOf(owner), where: idIn(owner.id!, idsOf(changes)), lock: true });
}
