import type { Relation, KeyedResource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import { idIn } from '../../query/conditions.js';
import { recordOf } from '../records/record.js';
import { idOf } from '../../resource/ids.js';
import { type Move, withinBounds } from './bounds.js';
import type { Call } from './call.js';
import { Cascade } from './cascades/cascade.js';
import { markPending, pendingDeletes, trackPending } from './cascades/pending.js';
import { stillReferenced } from './cascades/refusal.js';
import type { Save } from './drafts/draft.js';
import { authorStamps } from './drafts/stamps.js';
import { around, runHook, runHooks } from './hooks.js';
import { withinMemberCounts } from './member-counts.js';
import { demandOfRows, wholeRows } from './rows.js';
import type { Subject } from './subject.js';

export interface Removal {
  permission: 'delete' | 'deleteMany';
  /** Deletes for good what would otherwise go to the trash. */
  purge?: boolean;
  /** The relation of a parent that lets go of the rows, and has checked its bounds. */
  counted?: Relation;
  /** Set when the rule has been asked and the listeners warned, while the rows still had their links. */
  prepared?: boolean;
  /** Saves the rows that a cascade changes. It is handed in, as saving may itself delete. */
  save: Save;
}

/** Deletes locked rows, whether a route names them or a parent lets go of them. */
export async function removeRows(
  call: Call,
  resource: KeyedResource,
  subjects: readonly Subject[],
  removal: Removal,
): Promise<void> {
  // A cascade that is under way takes its own rows.
  const pending = pendingDeletes(call, resource);
  const own = subjects.filter(({ row }) => !pending.has(idOf(resource, row)));
  if (own.length > 0) await trackPending(call, () => removeTracked(call, resource, own, removal));
}

async function removeTracked(
  call: Call,
  resource: KeyedResource,
  subjects: readonly Subject[],
  { permission, purge, counted, prepared, save }: Removal,
): Promise<void> {
  const trash = purge ? undefined : resource.softDelete;
  if (!prepared) await demandOfRows(call, resource, purge && resource.softDelete ? 'purge' : permission, subjects);
  const idsOf = (some: readonly Subject[]): Id[] => some.map(({ row }) => idOf(resource, row));
  const detailsOf = ({ row }: Subject): object => ({ previous: recordOf(resource, row) });
  const ofAll = (): object => ({ previous: subjects.map(({ row }) => recordOf(resource, row)) });
  const cascade = trash ? undefined : new Cascade(call, resource, subjects, save);
  if (cascade) markPending(call, resource, idsOf(subjects));
  const moveToTrash = async (some: readonly Subject[]): Promise<void> => {
    const values = { ...authorStamps(call, resource, 'updatedBy'), [trash!.property]: new Date().toISOString() };
    await call.storage.update(
      resource,
      idsOf(some).map((id) => ({ id, values })),
    );
  };
  const refuse = (cause: unknown): never => {
    throw cause instanceof ConstraintViolation ? stillReferenced(resource, cause) : cause;
  };
  const remove = (some: readonly Subject[]): Promise<void> =>
    (cascade ? cascade.delete(some) : moveToTrash(some)).catch(refuse);
  const removeAll = async (): Promise<void> => {
    if (!resource.hooks.aroundDelete) return remove(subjects);
    for (const subject of subjects) {
      if (cascade?.hasTaken(subject)) continue;
      let withoutNext = await cascade?.foresee(subject).catch(refuse);
      const next = (): Promise<void> => {
        withoutNext = undefined;
        return remove([subject]);
      };
      await around(call, resource, 'aroundDelete', subject.path, () => detailsOf(subject), next);
      await withoutNext?.();
    }
  };

  if (!prepared)
    await call.pipeline.changes.announce(
      resource,
      subjects.map(({ row }) => row),
    );
  if (permission === 'deleteMany') await runHook(call, resource, 'beforeDeleteMany', ofAll);
  await runHooks(call, resource, 'beforeDelete', subjects, detailsOf);
  const moves = (): Move[] => subjects.map(({ path, row }) => ({ path, before: row }));
  await withinBounds(
    call,
    resource,
    moves,
    () => withinMemberCounts(call, resource, moves, removeAll, !trash),
    counted,
  );
  if (call.pipeline.changes.isWatched(resource)) {
    const ids = idsOf(subjects);
    const left =
      trash || resource.hooks.aroundDelete ? await wholeRows(call, resource, idIn(resource.id, ids)) : undefined;
    await call.publish(
      subjects.map(({ row }, index) => ({
        type: 'deleted',
        resource,
        id: ids[index]!,
        before: row,
        after: left?.get(ids[index]!),
      })),
    );
  }
  await runHooks(call, resource, 'afterDelete', subjects, detailsOf);
  if (permission === 'deleteMany') await runHook(call, resource, 'afterDeleteMany', ofAll);
}
