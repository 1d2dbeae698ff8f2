import { RefineException } from '../contract/errors.js';
import type { OutputRecord } from '../contract/hooks.js';
import { idIn } from '../query/conditions.js';
import { recordOf } from '../records/record.js';
import { idOf } from '../resource/ids.js';
import { Answer, type WriteOptions } from './answer.js';
import { withinBounds } from './bounds.js';
import type { Call, Place } from './call.js';
import { draftingFor } from './create.js';
import { authorStamps } from './drafts/stamps.js';
import { onFields } from './drafts/violations.js';
import { runHooks } from './hooks.js';
import { demandOfRows, lockWithTrash, wholeRows } from './rows.js';

/** Takes a record out of the trash. One that is not there stays as it is. */
export async function restore(
  call: Call,
  place: Place,
  given: unknown,
  { path = '', ...options }: WriteOptions & { path?: string } = {},
): Promise<OutputRecord> {
  const { resource } = place;
  const { softDelete } = resource;
  if (!softDelete) throw new RefineException('unsupported', `${resource.name} has no trash`);
  await call.access.demand(resource, 'restore');
  const answer = await Answer.plan(call, place, 'restore', options);
  return call.storage.transaction(resource, async () => {
    const locked = await lockWithTrash(call, place, [{ id: given, path }], 'restore');
    await demandOfRows(call, resource, 'restore', locked);
    const before = locked[0]!.row;
    if (before[softDelete.property] === null) return (await answer.of([before]))[0]!;
    const id = idOf(resource, before);
    const values = { ...authorStamps(call, resource, 'updatedBy'), [softDelete.property]: null };
    await runHooks(call, resource, 'beforeRestore', locked, () => ({ previous: recordOf(resource, before) }));
    const write = (): Promise<void> =>
      call.storage.update(resource, [{ id, values }]).catch((error: unknown) => {
        throw onFields(error, draftingFor(call, place, 'update'), [{ path, previous: before, values }]);
      });
    await withinBounds(call, resource, () => [{ path, before, after: { ...before, ...values } }], write);
    const after = (await wholeRows(call, resource, idIn(resource.id!, [id]))).get(id)!;
    await call.publish([{ type: 'restored', resource, id, before, after }]);
    await runHooks(call, resource, 'afterRestore', locked, () => ({
      previous: recordOf(resource, before),
      record: recordOf(resource, after),
    }));
    return (await answer.of([after]))[0]!;
  });
}
