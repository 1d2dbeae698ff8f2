import { baseCondition } from '../access/access.js';
import type { Condition } from '../../contract/query.js';
import type { Relation, KeyedResource } from '../../contract/resource.js';
import { groupBy, type Id, type Row } from '../../contract/values.js';
import { and, idIn, not, undeleted } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { fieldRefusal, pathTo } from '../records/faults.js';
import { idOf } from '../../resource/ids.js';
import type { Call } from './call.js';
import { pendingDeletes } from './cascades/pending.js';
import { tooFew, tooMany } from './drafts/read-relations.js';
import { withinLinkBounds } from './link-bounds.js';
import { unreadableAmong } from './link-counts.js';

/** A write that may give a row a parent, or take it from one. */
export interface Move {
  path: string;
  before?: Row;
  after?: Row;
}

interface ParentChange {
  path: string;
  parent: Id;
  /** The place among the moves of a child that joins the parent. */
  joining?: number;
  /** Set when `path` is a member in the body of the parent that takes it. */
  taken?: boolean;
  faultOf: typeof tooFew;
}

/** Whether some parent of a resource has `minItems` or `maxItems` for it. */
export function isBounded({ relations }: KeyedResource): boolean {
  return relations.some(leadsToBounds);
}

function leadsToBounds({ foreignKey, inverse }: Relation): boolean {
  return foreignKey !== undefined && (inverse?.minItems ?? inverse?.maxItems) !== undefined;
}

/**
 * Does a write of children, and refuses it if a parent is left with too few or too many. `counted` is a relation whose
 * parents' own drafts have counted what they gain and what they let go of.
 */
export async function withinBounds(
  call: Call,
  resource: KeyedResource,
  moves: () => readonly Move[],
  write: () => Promise<void>,
  counted?: Relation,
): Promise<void> {
  const writeLinks = (): Promise<void> => withinLinkBounds(call, resource, moves, write, counted);
  if (!isBounded(resource)) return writeLinks();
  const affected = resource.relations
    .filter(leadsToBounds)
    .map((toParent) => ({ toParent, shifts: shiftsOf(toParent, moves(), toParent.inverse === counted) }))
    .filter(({ shifts }) => shifts.length > 0);
  // Before the write, whose foreign key takes a shared lock that two writers could not both raise.
  for (const { toParent, shifts } of affected) {
    const { target } = toParent;
    await call.storage.find({ ...idQueryOf(target), where: idIn(target.id, parentsOf(shifts)), lock: true });
  }
  await writeLinks();
  for (const { toParent, shifts } of affected) await demandBounds(call, toParent, shifts, moves());
}

function shiftsOf(
  { owner, target, property, inverse }: Relation,
  moves: readonly Move[],
  counted: boolean,
): ParentChange[] {
  const parentOf = (row: Row | undefined): Id | undefined =>
    owner.softDelete && row?.[owner.softDelete.property]
      ? undefined
      : ((row?.[property] ?? undefined) as Id | undefined);
  const deleted = new Set(
    owner === target ? moves.flatMap(({ before, after }) => (after ? [] : idOf(owner, before!))) : [],
  );
  const shifts: ParentChange[] = [];
  for (const [index, { path, before, after }] of moves.entries()) {
    const [from, to] = [parentOf(before), parentOf(after)];
    if (from === to) continue;
    if (inverse!.maxItems !== undefined && to !== undefined && !counted)
      shifts.push({ path, parent: to, joining: index, faultOf: tooMany });
    if (inverse!.minItems && from !== undefined && !deleted.has(from) && (!counted || to !== undefined))
      shifts.push({ path, parent: from, faultOf: tooFew, taken: counted });
  }
  return shifts;
}

function parentsOf(shifts: readonly ParentChange[]): Set<Id> {
  return new Set(shifts.map(({ parent }) => parent));
}

/**
 * Only the children that the caller may read count, or the answer would tell of the others. Where the parent or the child
 * that joins it is itself hidden, all that are stored count. A parent in the trash is counted when it is restored.
 */
async function demandBounds(
  call: Call,
  toParent: Relation,
  all: readonly ParentChange[],
  moves: readonly Move[],
): Promise<void> {
  const { owner, target, property } = toParent;
  const [key, members] = [toParent.foreignKey!, toParent.inverse!];
  const pending = pendingDeletes(call, target);
  const trashed = await call.access.evaluator.matching(
    target,
    and(idIn(target.id, parentsOf(all)), not(undeleted(target))),
  );
  const shifts = all.filter(({ parent }) => !pending.has(parent) && !trashed.has(parent));
  const childrenOf = async (parents: Set<Id>, among: Condition): Promise<Row[]> => {
    const where = and(idIn(key, parents), among);
    return (await call.storage.find({ ...idQueryOf(owner), fields: [members.target.id, key], where })).rows;
  };
  const readable = await childrenOf(parentsOf(shifts), await call.access.readable(owner, 'read'));
  const seen = new Set(readable.map((row) => idOf(owner, row)));
  const hidden = new Set([
    ...(await unreadableAmong(call, target, [...parentsOf(shifts)])),
    ...parentsOf(
      shifts.filter(({ joining }) => joining !== undefined && !seen.has(idOf(owner, moves[joining]!.after!))),
    ),
  ]);
  const stored = await childrenOf(hidden, and(undeleted(owner), baseCondition(owner)));
  const counted = [...readable.filter((row) => !hidden.has(row[property] as Id)), ...stored];
  const children = groupBy(counted, (row) => row[property]);
  const faults: [string, string[]][] = [];
  for (const { path, parent, faultOf, taken } of shifts) {
    const fault = faultOf(members, children.get(parent)?.length ?? 0);
    if (fault && taken) faults.push([path, [`cannot leave its parent, whose ${members.name} ${fault}`]]);
    else if (fault) faults.push([pathTo(path, members.name), [fault]]);
  }
  if (faults.length > 0) throw fieldRefusal('validation_failed', Object.fromEntries(faults));
}
