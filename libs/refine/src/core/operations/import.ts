import type { Field } from '../../contract/resource.js';
import { type Id, isObject, type Row } from '../../contract/values.js';
import { and, NEVER, oneOf } from '../../query/conditions.js';
import { idOf, joinId } from '../../resource/ids.js';
import { checkBatchSize } from '../records/structure.js';
import type { ImportResult, OperationInput } from '../requests.js';
import type { Call, KeyedScope } from './call.js';
import { create } from './create.js';
import type { Submission } from './drafts/draft.js';
import { lockRows, wholeRows } from './rows.js';
import { updateRows } from './update.js';
import { keyNamed, keyValuesIn, ownerValuesOf } from './upsert.js';

/** What a body's unique key finds. */
export interface KeyMatch {
  /** The key's values as one text. Absent when the body does not give them all. */
  key?: string;
  row?: Row;
  trashed?: boolean;
}

/** The rows pass the rules and the hooks of a batch, or those of single writes where batches are off. */
export async function importRows(
  call: Call,
  scope: KeyedScope,
  { creates, updates }: OperationInput<'import'>,
): Promise<ImportResult> {
  const { resource } = scope;
  const batch = resource.operations.has('createMany');
  await call.access.demand(resource, batch ? 'createMany' : 'create');
  if (updates) call.demandOpen(resource, batch && resource.operations.has('updateMany') ? 'updateMany' : 'update');
  const all = [...creates, ...(updates ?? [])];
  checkBatchSize(call.access, resource, all);
  const createAll = async (): Promise<Id[]> =>
    (await create(call, scope, creates, { batch, quiet: true })).map(({ id }) => id as Id);
  if (!updates?.length) return { created: await createAll(), changed: [] };

  call.storage.demandAtomic(resource, all.length);
  await call.access.prepare(resource, batch ? 'createMany' : 'create');
  return call.storage.transaction(resource, async () => {
    const locked = await lockRows(call, scope, updates);
    const rows = await updateRows(call, scope, locked, { batch });
    // Only a row that was written is read again.
    return { changed: rows.map((row, index) => row !== locked[index]!.row), created: await createAll() };
  });
}

/** Finds records as an upsert would, and also those in the trash that the caller may see. */
export async function findByKey(
  call: Call,
  scope: KeyedScope,
  submissions: readonly Submission[],
  { names, lock }: { names?: readonly string[]; lock?: boolean },
): Promise<KeyMatch[]> {
  const { resource, condition } = scope;
  await call.access.prepare(resource, resource.operations.has('createMany') ? 'createMany' : 'create');
  const key = keyNamed(call, scope, names);
  const implied = await ownerValuesOf(call, resource);
  const tuples: (unknown[] | undefined)[] = [];
  for (const submission of submissions) {
    const lacksKey = lacksGeneratedKey(scope, key, submission);
    tuples.push(lacksKey ? undefined : await keyValuesIn(call, scope, key, submission, implied));
  }
  const given = tuples.filter((values) => values !== undefined);
  const trash = await call.access.visibleTrash(resource);
  const readable = given.length > 0 ? await call.access.readable(resource, 'read', trash) : NEVER;
  const candidates = key.map((field, index) => oneOf({ field }, [...new Set(given.map((values) => values[index]))]));
  const rows = await wholeRows(call, resource, and(...candidates, condition, readable), lock);

  const isTrashed = (row: Row): boolean => Boolean(resource.softDelete && row[resource.softDelete.property]);
  const [live, trashed] = [false, true].map((kind) => [...rows.values()].filter((row) => isTrashed(row) === kind));
  const ids = live!.map((row) => idOf(resource, row));
  const hidden = new Set(await call.narrowing.hiddenAmong(resource, ids));
  // A partial index lets a record take the key of one in the trash, so those that are not come last and win.
  const found = [...trashed!, ...live!.filter((_row, index) => !hidden.has(ids[index]!))];
  const byKey = new Map(found.map((row) => [joinId(key.map(({ property }) => row[property])), row]));
  return tuples.map((values) => {
    const text = values && joinId(values);
    const row = text === undefined ? undefined : byKey.get(text);
    return { key: text, row, trashed: row && isTrashed(row) };
  });
}

/** Most files have no ids, and their rows are spared a pass through the DTO. */
function lacksGeneratedKey({ resource }: KeyedScope, key: readonly Field[], { body }: Submission): boolean {
  if (key !== resource.uniqueKeys[0] || key.length > 1 || !isObject(body)) return false;
  const { readOnly, name } = resource.byProperty.get(key[0]!.property)!;
  return readOnly && body.id === undefined && body[name] === undefined;
}
