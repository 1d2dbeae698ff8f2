import type { OutputRecord } from '../../contract/hooks.js';
import type { Row } from '../../contract/values.js';
import type { WriteOptions } from '../requests.js';
import { Answer } from './answer.js';
import type { Call, KeyedScope } from './call.js';
import { deleteDirectly } from './direct/delete.js';
import { saveDrafts } from './drafts/save.js';
import { removeRows } from './remove.js';
import { demandOfRows, lockRows, lockWithTrash } from './rows.js';

export interface DeleteOptions extends WriteOptions {
  /** Whether it is the batch form, with that form's rule and hooks. */
  batch?: boolean;
  purge?: boolean;
  /** Runs once the row is locked and the caller is allowed, and throws to refuse. */
  check?: (locked?: Row) => Promise<void>;
}

/** Returns the records as they were. */
export async function deleteRecords(
  call: Call,
  scope: KeyedScope,
  items: readonly { id: unknown; path: string }[],
  options: DeleteOptions = {},
): Promise<OutputRecord[]> {
  const { resource } = scope;
  const permission = options.batch ? 'deleteMany' : 'delete';
  const purge = options.purge && resource.softDelete !== undefined;
  const answer = await Answer.plan(call, scope, permission, options);
  if (items.length === 0) return [];
  call.storage.demandAtomic(resource, items.length);
  const deleted = options.check ? undefined : await deleteDirectly(call, scope, items, permission, answer);
  if (deleted) return answer.of(deleted, true);
  return call.storage.transaction(resource, async () => {
    const locked = await (purge
      ? lockWithTrash(call, scope, items, 'purge')
      : lockRows(call, scope, items, { permission }));
    if (options.check) {
      await demandOfRows(call, resource, purge ? 'purge' : permission, locked);
      await options.check(locked[0]!.row);
    }
    const records = await answer.of(locked.map(({ row }) => row));
    await removeRows(call, resource, locked, { permission, purge, save: saveDrafts });
    return records;
  });
}
