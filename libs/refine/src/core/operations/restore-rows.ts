import type { Relation, KeyedResource } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { idIn } from '../../query/conditions.js';
import { recordOf } from '../records/record.js';
import { idOf } from '../../resource/ids.js';
import { type Move, withinBounds } from './bounds.js';
import type { Call } from './call.js';
import { demandSameOwnersOfRestored } from './drafts/same-owner.js';
import { authorStamps } from './drafts/stamps.js';
import { onFields } from './drafts/violations.js';
import { runHooks } from './hooks.js';
import { withinMemberCounts } from './member-counts.js';
import { demandOwnBounds } from './restored-bounds.js';
import { wholeRows } from './rows.js';
import type { Subject } from './subject.js';

/** Takes locked rows out of the trash, once the caller is allowed to. `counted` is as in `withinBounds`. */
export async function restoreRows(
  call: Call,
  resource: KeyedResource,
  subjects: readonly Subject[],
  counted?: Relation,
): Promise<Row[]> {
  const ids = subjects.map(({ row }) => idOf(resource, row));
  const values = { ...authorStamps(call, resource, 'updatedBy'), [resource.softDelete!.property]: null };
  await runHooks(call, resource, 'beforeRestore', subjects, ({ row }) => ({ previous: recordOf(resource, row) }));
  const changes = ids.map((id) => ({ id, values }));
  const write = async (): Promise<void> => {
    await call.storage.update(resource, changes).catch((error: unknown) => {
      const drafts = subjects.map(({ path, row }) => ({ path, previous: row, values }));
      throw onFields(error, { call, resource }, drafts);
    });
  };
  const moves = (): Move[] => subjects.map(({ path, row }) => ({ path, before: row, after: { ...row, ...values } }));
  await withinBounds(call, resource, moves, () => withinMemberCounts(call, resource, moves, write), counted);
  await demandSameOwnersOfRestored(call, resource, subjects);
  await demandOwnBounds(call, resource, subjects);
  const restored = await wholeRows(call, resource, idIn(resource.id, ids));
  const afterOf = (row: Row): Row => restored.get(idOf(resource, row))!;
  await call.publish(
    subjects.map(({ row }, index) => ({
      type: 'restored',
      resource,
      id: ids[index]!,
      before: row,
      after: afterOf(row),
    })),
  );
  await runHooks(call, resource, 'afterRestore', subjects, ({ row }) => ({
    previous: recordOf(resource, row),
    record: recordOf(resource, afterOf(row)),
  }));
  return subjects.map(({ row }) => afterOf(row));
}
