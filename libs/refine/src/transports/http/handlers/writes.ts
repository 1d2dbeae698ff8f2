import { badBody, badQuery } from '../../../contract/errors.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { Id, Row } from '../../../contract/values.js';
import { isObject } from '../../../contract/values.js';
import { create } from '../../../core/operations/create.js';
import { deleteRecords } from '../../../core/operations/delete.js';
import { restore } from '../../../core/operations/restore.js';
import { update } from '../../../core/operations/update.js';
import { upsert, type UpsertOptions } from '../../../core/operations/upsert.js';
import { masked } from '../../../core/records/merge.js';
import type { Exchange } from '../exchange.js';
import { segmentOfId } from '../id-segment.js';
import type { Reply } from '../route.js';
import { createIfNoneMatch, demandOfRecord, preconditionOf } from './preconditions.js';

export function recordIn(exchange: Exchange): Row {
  const { body } = exchange;
  if (!isObject(body))
    throw badBody(
      Array.isArray(body) ? 'The body must be one object. Send an array to /batch' : 'The body must be a JSON object',
    );
  return body;
}

export function recordReply(exchange: Exchange, record: unknown): Reply {
  return { body: exchange.style.record(record), holds: 'record' };
}

export function createdReply(
  exchange: Exchange,
  record: OutputRecord,
  location = `${exchange.path}/${segmentOfId(record.id as Id)}`,
): Reply {
  return { status: 201, headers: { Location: location }, ...recordReply(exchange, record) };
}

/** Reads `onConflict` and `key`. */
export function conflictOptionsOf(exchange: Exchange): Pick<UpsertOptions, 'onConflict' | 'key'> | undefined {
  const onConflict = exchange.takeChoice('onConflict', ['ignore', 'update']);
  const key = exchange.takeList('key');
  if (key && !onConflict) throw badQuery('key', 'it needs onConflict=ignore or onConflict=update');
  return onConflict && { onConflict, key };
}

export async function handleCreate(exchange: Exchange): Promise<Reply> {
  const { call, scope } = exchange;
  await call.access.demand(scope.resource, 'create');
  const conflict = conflictOptionsOf(exchange);
  return createIfNoneMatch(exchange, conflict?.onConflict === 'update', async () => {
    const input = await exchange.query('create', 'answer');
    const submissions = [{ body: recordIn(exchange), path: '' }];
    if (!conflict) return createdReply(exchange, (await create(call, scope, submissions, { input }))[0]!);
    const { record, created } = (await upsert(call, scope, submissions, { ...conflict, input }))[0]!;
    return created ? createdReply(exchange, record) : recordReply(exchange, record);
  });
}

export async function handleUpdate(exchange: Exchange): Promise<Reply> {
  const { call, scope } = exchange;
  await call.access.demand(scope.resource, 'update');
  const mask = exchange.takeList('mask');
  const input = await exchange.query('update', 'answer');
  const body = recordIn(exchange);
  const id = exchange.id ?? body.id;
  if (id === undefined || id === null) throw badBody('The record to change needs an id, in the path or in the body');
  const replacing = exchange.request.method === 'PUT' && !exchange.style.bare && !mask;
  const options = { input, replacing, precondition: preconditionOf(exchange, scope, id) };
  return recordReply(
    exchange,
    (await update(call, scope, [{ id, path: '', body: mask ? maskedRecord(exchange, body, mask) : body }], options))[0],
  );
}

/** A mask chooses what is written, and does not switch off the check of the version. */
export function maskedRecord({ resource: { version } }: Exchange, body: Row, mask: readonly string[]): Row {
  return masked(body, version && version.name in body ? [...mask, version.name] : mask);
}

export async function handleDelete(exchange: Exchange): Promise<Reply> {
  const { call, scope, id, style } = exchange;
  const { body } = exchange;
  const purge = exchange.takeFlag('purge') ?? (isObject(body) && isObject(body.options) && body.options.purge === true);
  await call.access.demand(scope.resource, purge && scope.resource.softDelete ? 'purge' : 'delete');
  const precondition = preconditionOf(exchange);
  const options = {
    input: await exchange.query('delete', 'answer'),
    purge,
    quiet: !style.bare,
    precondition,
  };
  const [record] = await deleteRecords(call, scope, [{ id, path: '' }], options);
  return style.bare ? recordReply(exchange, record) : { status: 204 };
}

export async function handleRestore(exchange: Exchange): Promise<Reply> {
  await exchange.call.access.demand(exchange.resource, 'restore');
  await demandOfRecord(exchange);
  return recordReply(
    exchange,
    await restore(exchange.call, exchange.scope, exchange.id, { input: await exchange.query('restore', 'answer') }),
  );
}
