import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { Answer, type WriteOptions } from './answer.js';
import type { Call, ResourceScope } from './call.js';
import { restoreRows } from './restore-rows.js';
import { demandOfRows, lockWithTrash } from './rows.js';

/** Takes a record out of the trash. One that is not there stays as it is. */
export async function restore(
  call: Call,
  scope: ResourceScope,
  given: unknown,
  { path = '', ...options }: WriteOptions & { path?: string } = {},
): Promise<OutputRecord> {
  const { resource } = scope;
  const { softDelete } = resource;
  if (!softDelete) throw new RefineException('unsupported', `${resource.name} has no trash`);
  await call.access.demand(resource, 'restore');
  const answer = await Answer.plan(call, scope, 'restore', options);
  return call.storage.transaction(resource, async () => {
    const locked = await lockWithTrash(call, scope, [{ id: given, path }], 'restore');
    await demandOfRows(call, resource, 'restore', locked);
    const before = locked[0]!.row;
    if (before[softDelete.property] === null) return (await answer.of([before]))[0]!;
    return (await answer.of(await restoreRows(call, resource, locked)))[0]!;
  });
}
