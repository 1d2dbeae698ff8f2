import type { Relation, KeyedResource } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import { and, idIn } from '../../../query/conditions.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { idOf } from '../../../resource/ids.js';
import { pendingDeletes } from '../cascades/pending.js';
import { removeRows } from '../remove.js';
import { demandOfRows, wholeRows } from '../rows.js';
import type { Subject } from '../subject.js';
import type { Draft, DraftContext, Save } from './draft.js';
import { errorName } from './read-body.js';

/** The drafts of a whole request, which a nested write is a part of. */
export interface RootDrafts {
  resource: KeyedResource;
  drafts: readonly Draft[];
}

export type SaveContext = DraftContext & { outermost?: RootDrafts };

/** The records that the owning side of a one-to-one with `orphanRemoval` lets go of. */
export type Orphans = Map<Relation, (Subject & { holder: Draft })[]>;

export function removesOrphans({ type, foreignKey, mapping }: Relation): boolean {
  return type === 'one-to-one' && foreignKey !== undefined && Boolean(mapping.orphanRemoval);
}

/**
 * Comes before the write, as an orphan's rules may go through the link that it is about to lose. One that the caller
 * cannot read is left, like a member of an array.
 */
export async function findOrphans(context: SaveContext, drafts: readonly Draft[]): Promise<Orphans> {
  const { call, resource, outermost = { resource, drafts } } = context;
  const orphans: Orphans = new Map();
  for (const relation of resource.relations.filter(removesOrphans)) {
    const { property, target } = relation;
    const oldOf = ({ previous }: Draft): Id => previous![property] as Id;
    const changed = drafts.filter(
      (draft) => property in draft.values && oldOf(draft) !== null && oldOf(draft) !== draft.values[property],
    );
    if (changed.length === 0) continue;
    const kept = new Set([...keptIn(outermost, target), ...pendingDeletes(call, target)]);
    const ids = changed.map(oldOf).filter((id) => !kept.has(id));
    const readable = await call.access.readable(target, 'read', undefined, ids);
    const rows = await wholeRows(call, target, and(idIn(target.id, ids), readable), true);
    const subjects = changed.flatMap((holder) => {
      const row = rows.get(oldOf(holder));
      return row ? { holder, row, path: pathTo(holder.path, errorName(context, relation)) } : [];
    });
    if (subjects.length === 0) continue;
    demandDeleteOffered(context, target, subjects[0]!.path);
    await demandOfRows(call, target, 'delete', subjects);
    await call.pipeline.changes.announce(target, [...rows.values()]);
    orphans.set(relation, subjects);
  }
  return orphans;
}

/** Comes after the write, which an `around` hook may have changed or left out. */
export async function removeOrphans({ call }: DraftContext, orphans: Orphans, save: Save): Promise<void> {
  for (const [{ property, target }, subjects] of orphans) {
    const unlinked = subjects.filter(({ holder, row }) => holder.row![property] !== idOf(target, row));
    await removeRows(call, target, unlinked, { permission: 'delete', prepared: true, save });
  }
}

export function demandDeleteOffered({ call, privileged }: DraftContext, target: KeyedResource, path: string): void {
  if (!privileged && !call.isOpen(target, 'delete'))
    throw fieldRefusal('forbidden', { [path]: [`would delete ${target.name}, which is not offered by this route`] });
}

/** The records of `target` that a request links, or writes. */
function* keptIn({ resource, drafts }: RootDrafts, target: KeyedResource): Generator<Id> {
  const isTarget = ({ metadata }: KeyedResource): boolean => metadata?.root === target.metadata!.root;
  const keys = resource.relations.filter((relation) => relation.foreignKey && isTarget(relation.target));
  for (const { previous, values, targets = [], members = [] } of drafts) {
    if (previous && isTarget(resource)) yield idOf(resource, previous);
    for (const { property } of keys) if (property in values) yield values[property] as Id;
    for (const [relation, draft] of targets) yield* keptIn({ resource: relation.target, drafts: [draft] }, target);
    for (const [relation, membership] of members) {
      if (isTarget(relation.target)) yield* membership.added.map(({ id }) => id);
      yield* keptIn({ resource: relation.target, drafts: membership.drafts }, target);
    }
  }
}
