import { RefineException } from '../contract/errors.js';
import type { OutputRecord } from '../contract/hooks.js';
import { Answer, type WriteOptions } from './answer.js';
import type { Call, Place } from './call.js';
import { restoreRows } from './restore-rows.js';
import { demandOfRows, lockWithTrash } from './rows.js';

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
    return (await answer.of(await restoreRows(call, resource, locked)))[0]!;
  });
}
