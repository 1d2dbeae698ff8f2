import { RefineException } from '../contract/errors.js';
import type { Relation, Resource } from '../contract/resource.js';
import { ConstraintViolation } from '../contract/store.js';
import type { Row } from '../contract/values.js';
import { idIn } from '../query/conditions.js';
import { recordOf } from '../records/record.js';
import { idOf } from '../resource/ids.js';
import { type Move, withinBounds } from './bounds.js';
import type { Call } from './call.js';
import type { Draft, Drafting } from './drafts/draft.js';
import { authorStamps } from './drafts/stamps.js';
import { around, runHook, runHooks } from './hooks.js';
import { demandOfRows, type Subject, wholeRows } from './rows.js';

export interface Removal {
  deed: 'delete' | 'deleteMany';
  /** Deletes for good what would otherwise go to the trash. */
  purge?: boolean;
  /** The relation of a parent that lets go of the rows, and has checked its bounds. */
  counted?: Relation;
  /** Saves the rows that a cascade changes. It is handed in, as saving may itself delete. */
  save?: (drafting: Drafting, drafts: readonly Draft[]) => Promise<Row[]>;
}

/** Deletes locked rows, whether a route names them or a parent lets go of them. */
export async function removeRows(
  call: Call,
  resource: Resource,
  subjects: readonly Subject[],
  { deed, purge, counted }: Removal,
): Promise<void> {
  if (subjects.length === 0) return;
  const trash = purge ? undefined : resource.softDelete;
  await demandOfRows(call, resource, purge && resource.softDelete ? 'purge' : deed, subjects);
  const detailsOf = ({ row }: Subject): object => ({ previous: recordOf(resource, row) });
  const ofAll = (): object => ({ previous: subjects.map(({ row }) => recordOf(resource, row)) });
  const remove = async (some: readonly Subject[]): Promise<void> => {
    const ids = some.map(({ row }) => idOf(resource, row));
    const now = new Date().toISOString();
    const updatedBy = trash && authorStamps(call, resource, 'updatedBy');
    try {
      await (trash
        ? call.storage.update(
            resource,
            ids.map((id) => ({ id, values: { ...updatedBy, [trash.property]: now } })),
          )
        : call.storage.delete(resource, ids));
    } catch (cause) {
      if (!(cause instanceof ConstraintViolation)) throw cause;
      throw new RefineException(
        'still_referenced',
        `Other records still refer to this record of ${resource.name}. Delete or move them first`,
        { cause },
      );
    }
  };
  const removeAll = async (): Promise<void> => {
    if (!resource.hooks.aroundDelete) return remove(subjects);
    for (const subject of subjects)
      await around(
        call,
        resource,
        'aroundDelete',
        subject.path,
        () => detailsOf(subject),
        () => remove([subject]),
      );
  };

  await call.pipeline.changes.announce(
    resource,
    subjects.map(({ row }) => row),
  );
  if (deed === 'deleteMany') await runHook(call, resource, 'beforeDeleteMany', ofAll);
  await runHooks(call, resource, 'beforeDelete', subjects, detailsOf);
  const moves = (): Move[] => subjects.map(({ path, row }) => ({ path, before: row }));
  await withinBounds(call, resource, moves, removeAll, counted);
  if (call.pipeline.changes.isWatched(resource)) {
    const ids = subjects.map(({ row }) => idOf(resource, row));
    const left =
      trash || resource.hooks.aroundDelete ? await wholeRows(call, resource, idIn(resource.id!, ids)) : undefined;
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
  if (deed === 'deleteMany') await runHook(call, resource, 'afterDeleteMany', ofAll);
}
