import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { KeyedResource } from '../../contract/resource.js';
import { AnswerSize, sizeOf } from '../../contract/sizes.js';
import { isObject } from '../../contract/values.js';
import { toId } from '../../resource/convert.js';
import { checkBatch, checkBatchSize } from '../records/structure.js';
import type { BatchResult, BatchWrite, Conflict, OperationInput } from '../requests.js';
import type { Call, KeyedScope } from './call.js';
import { throwWithBlocked } from './cascades/blocked.js';
import { create, type CreateOptions } from './create.js';
import { deleteRecords } from './delete.js';
import type { Submission } from './drafts/draft.js';
import { restoreRecords } from './restore.js';
import { settle } from './settle.js';
import { update, type Update } from './update.js';
import { upsert } from './upsert.js';

export async function createMany(
  call: Call,
  scope: KeyedScope,
  { items, conflict, ...options }: OperationInput<'createMany'>,
): Promise<BatchResult> {
  await checkBatch(call.access, scope.resource, items);
  const submissions = items.map((body, index) => ({ body, path: String(index) }));
  return runBatch(scope, submissions, options, (some) =>
    createOrUpsert(call, scope, some, conflict, { ...options, batch: true }),
  );
}

export async function updateMany(
  call: Call,
  scope: KeyedScope,
  { items, ...options }: OperationInput<'updateMany'>,
): Promise<BatchResult> {
  await checkBatch(
    call.access,
    scope.resource,
    items.map(({ data }) => data),
  );
  return runBatch(scope, distinctItems(scope.resource, items), options, (some) =>
    update(call, scope, some, { ...options, batch: true }),
  );
}

export function deleteMany(
  call: Call,
  scope: KeyedScope,
  { ids, ...options }: OperationInput<'deleteMany'>,
  purge: boolean,
): Promise<BatchResult> {
  checkBatchSize(call.access, scope.resource, ids);
  const items = ids.map((id) => ({ id, data: {} }));
  return runBatch(scope, distinctItems(scope.resource, items), options, (some) =>
    deleteRecords(call, scope, some, { ...options, batch: true, purge }).catch((error: unknown) =>
      throwWithBlocked(call, scope.resource, some, error),
    ),
  );
}

export function restoreMany(
  call: Call,
  scope: KeyedScope,
  { ids, ...options }: OperationInput<'restoreMany'>,
): Promise<BatchResult> {
  checkBatchSize(call.access, scope.resource, ids);
  const items = ids.map((id) => ({ id, data: {} }));
  return runBatch(scope, distinctItems(scope.resource, items), options, (some) =>
    restoreRecords(call, scope, some, options),
  );
}

async function createOrUpsert(
  call: Call,
  scope: KeyedScope,
  submissions: readonly Submission[],
  conflict: Conflict | undefined,
  options: CreateOptions,
): Promise<OutputRecord[]> {
  if (scope.parent) throw new RefineException('unsupported', 'Records are created below a parent one at a time');
  if (!conflict) return create(call, scope, submissions, options);
  return (await upsert(call, scope, submissions, { ...options, ...conflict })).map(({ record }) => record);
}

async function runBatch<T extends { path: string }>(
  { resource }: KeyedScope,
  items: readonly T[],
  { atomic = true }: BatchWrite,
  write: (some: readonly T[]) => Promise<OutputRecord[]>,
): Promise<BatchResult> {
  if (atomic) return { records: await write(items), failures: [] };
  // With no items it writes nothing, and still refuses a bad query once for the whole batch.
  await write([]);
  // What is stored must be answered, so once the answer is full, it is the items still to come that are refused.
  const size = new AnswerSize(resource.limits);
  const outcomes = await settle(resource, items, async (some) => {
    size.demandRoom(0);
    const records = await write(some);
    size.room -= sizeOf(records);
    return records;
  });
  return {
    records: outcomes.flatMap<OutputRecord>((outcome) => (outcome.error ? [] : outcome.result)),
    failures: outcomes.flatMap(({ error }, index) => (error ? { path: items[index]!.path, error } : [])),
  };
}

/** Repeated ids count once, at the index where they first stand. Of their values, the later ones win. */
function distinctItems(resource: KeyedResource, items: OperationInput<'updateMany'>['items']): Update[] {
  const distinct = new Map<unknown, { id: unknown; body: unknown; path: string }>();
  items.forEach(({ id, data }, index) => {
    const key = toId(resource, id) ?? Symbol('no record has this id');
    const earlier = distinct.get(key);
    if (!earlier) distinct.set(key, { id, body: data, path: String(index) });
    else if (isObject(earlier.body) && isObject(data)) earlier.body = { ...earlier.body, ...data };
  });
  return [...distinct.values()];
}
