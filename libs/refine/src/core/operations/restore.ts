import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { OperationInput, WriteOptions } from '../requests.js';
import { Answer } from './answer.js';
import type { Call, KeyedScope } from './call.js';
import { checkOf } from './preconditions.js';
import { restoreRows } from './restore-rows.js';
import { demandOfRows, lockWithTrash } from './rows.js';

export async function restore(
  call: Call,
  scope: KeyedScope,
  { id, path = '', precondition, ...options }: OperationInput<'restore'>,
): Promise<OutputRecord> {
  // A record that is not in the trash is left as it is, so the check needs no lock.
  await checkOf(call, scope, id, precondition)?.();
  return (await restoreRecords(call, scope, [{ id, path }], options))[0]!;
}

/** Takes records out of the trash. One that is not there stays as it is. */
export async function restoreRecords(
  call: Call,
  scope: KeyedScope,
  items: readonly { id: unknown; path: string }[],
  options: WriteOptions,
): Promise<OutputRecord[]> {
  const { resource } = scope;
  const { softDelete } = resource;
  if (!softDelete) throw new RefineException('unsupported', `${resource.name} has no trash`);
  const answer = await Answer.plan(call, scope, 'restore', options);
  if (items.length === 0) return [];
  call.storage.demandAtomic(resource, items.length);
  return call.storage.transaction(resource, async () => {
    const locked = await lockWithTrash(call, scope, items, 'restore');
    await demandOfRows(call, resource, 'restore', locked);
    const trashed = locked.filter(({ row }) => row[softDelete.property] !== null);
    const rows = trashed.length > 0 ? await restoreRows(call, resource, trashed) : [];
    const restored = new Map(trashed.map((subject, index) => [subject, rows[index]!]));
    return answer.of(locked.map((subject) => restored.get(subject) ?? subject.row));
  });
}
