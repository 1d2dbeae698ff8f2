import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { OperationInput } from '../requests.js';
import { Answer } from './answer.js';
import type { Call, KeyedScope } from './call.js';
import { checkOf } from './preconditions.js';
import { restoreRows } from './restore-rows.js';
import { demandOfRows, lockWithTrash } from './rows.js';

/** Takes a record out of the trash. One that is not there stays as it is. */
export async function restore(
  call: Call,
  scope: KeyedScope,
  { id, path = '', precondition, ...options }: OperationInput<'restore'>,
): Promise<OutputRecord> {
  const { resource } = scope;
  const { softDelete } = resource;
  if (!softDelete) throw new RefineException('unsupported', `${resource.name} has no trash`);
  // A record that is not in the trash is left as it is, so the check needs no lock.
  await checkOf(call, scope, id, precondition)?.();
  const answer = await Answer.plan(call, scope, 'restore', options);
  return call.storage.transaction(resource, async () => {
    const locked = await lockWithTrash(call, scope, [{ id, path }], 'restore');
    await demandOfRows(call, resource, 'restore', locked);
    const before = locked[0]!.row;
    if (before[softDelete.property] === null) return (await answer.of([before]))[0]!;
    return (await answer.of(await restoreRows(call, resource, locked)))[0]!;
  });
}
