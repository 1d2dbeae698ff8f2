import type { OutputRecord } from '../../contract/hooks.js';
import type { Row } from '../../contract/values.js';
import type { WriteOptions } from '../requests.js';
import { Answer } from './answer.js';
import type { Call, KeyedScope } from './call.js';
import { draftContextFor, validDrafts } from './create.js';
import { updateDirectly } from './direct/update.js';
import type { Submission } from './drafts/draft.js';
import { saveDrafts } from './drafts/save.js';
import { demandOfRows, lockRows } from './rows.js';
import type { Subject } from './subject.js';

export interface UpdateOptions extends WriteOptions {
  /** Whether it is the batch form, with that form's rule and hooks. */
  batch?: boolean;
  /** Resets what the body leaves out. */
  replacing?: boolean;
  /** Runs once the row is locked and the caller is allowed, and throws to refuse. */
  check?: (locked?: Row) => Promise<void>;
}

export interface Update extends Omit<Submission, 'previous'> {
  id: unknown;
}

export async function update(
  call: Call,
  scope: KeyedScope,
  updates: readonly Update[],
  options: UpdateOptions = {},
): Promise<OutputRecord[]> {
  const { resource } = scope;
  const operation = options.batch ? 'updateMany' : 'update';
  const answer = await Answer.plan(call, scope, operation, options);
  if (updates.length === 0) return [];
  call.storage.demandAtomic(resource, updates.length);
  const written =
    options.check || options.replacing ? undefined : await updateDirectly(call, scope, updates, operation, answer);
  if (written) return answer.of(written, true);
  return call.storage.transaction(resource, async () =>
    answer.of(await updateRows(call, scope, await lockRows(call, scope, updates, { permission: operation }), options)),
  );
}

/** Updates rows that are already locked. */
export async function updateRows(
  call: Call,
  scope: KeyedScope,
  locked: readonly (Submission & Subject)[],
  options: UpdateOptions,
): Promise<Row[]> {
  const operation = options.batch ? 'updateMany' : 'update';
  await demandOfRows(call, scope.resource, operation, locked, 'before');
  await options.check?.(locked[0]?.row);
  const context = { ...draftContextFor(call, scope, operation), replacing: options.replacing };
  return saveDrafts(
    context,
    await validDrafts(
      context,
      locked.map(({ row, ...submission }) => ({ ...submission, previous: row })),
    ),
  );
}
