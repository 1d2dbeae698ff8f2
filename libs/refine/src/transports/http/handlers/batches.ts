import type { HttpException } from '@nestjs/common';
import { badBody, badQuery, RefineException } from '../../../contract/errors.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import { isObject } from '../../../contract/values.js';
import { distinctItems } from '../../../core/operations/batch.js';
import { create } from '../../../core/operations/create.js';
import { deleteRecords } from '../../../core/operations/delete.js';
import { settle } from '../../../core/operations/settle.js';
import { update } from '../../../core/operations/update.js';
import { upsert } from '../../../core/operations/upsert.js';
import type { Exchange } from '../exchange.js';
import { idInSegment } from '../id-segment.js';
import type { Reply } from '../route.js';
import { batchBodyOf, idOfItem } from './batch-bodies.js';
import { refusePrecondition } from './preconditions.js';
import { conflictOptionsOf, handleDelete, maskedRecord } from './writes.js';

export async function handleCreateMany(exchange: Exchange): Promise<Reply> {
  const { call, scope } = exchange;
  await call.access.demand(scope.resource, 'createMany');
  const { items, atomic } = batchBodyOf(exchange, ['values', 'items', 'bulk']);
  const conflict = conflictOptionsOf(exchange);
  const options = { input: await exchange.query('createMany', 'answer'), batch: true };
  return runBatch(
    exchange,
    201,
    atomic,
    items.map((body, index) => ({ body, path: String(index) })),
    async (some) =>
      conflict
        ? (await upsert(call, scope, some, { ...options, ...conflict })).map(({ record }) => record)
        : create(call, scope, some, options),
  );
}

export async function handleUpdateMany(exchange: Exchange): Promise<Reply> {
  const { call, scope } = exchange;
  await call.access.demand(scope.resource, 'updateMany');
  const sharesValues = isObject(exchange.body) && 'ids' in exchange.body;
  const { items, body, atomic } = sharesValues
    ? batchBodyOf(exchange, ['ids'], ['values'])
    : batchBodyOf(exchange, ['items']);
  const mask = exchange.takeList('mask');
  const updates = items.map((item, index) => {
    const values = sharesValues ? body.values : item;
    if (!isObject(values))
      throw badBody(sharesValues ? '"values" must be an object' : `Item ${index} must be an object with an id`);
    return { id: idOfItem(item, index), body: mask ? maskedRecord(exchange, values, mask) : values };
  });
  const replacing = exchange.request.method === 'PUT' && !sharesValues && !mask && !exchange.style.bare;
  const options = { input: await exchange.query('updateMany', 'answer'), batch: true, replacing };
  return runBatch(exchange, 200, atomic, distinctItems(scope.resource, updates), (some) =>
    update(call, scope, some, options),
  );
}

export async function handleDeleteMany(exchange: Exchange, inQuery = exchange.takeList('ids')): Promise<Reply> {
  const { call, scope, body } = exchange;
  if (inQuery && (Array.isArray(body) || (isObject(body) && 'ids' in body)))
    throw badQuery('ids', 'the body names ids too. Give them in one place');
  if (!inQuery && body === undefined) throw badBody('Name the records to delete, as ?ids=1,2 or {"ids": [1, 2]}');
  const { items, atomic, purge } = batchBodyOf(
    exchange,
    ['ids'],
    [],
    inQuery ? { ...(body as object), ids: inQuery } : body,
  );
  await call.access.demand(scope.resource, purge && scope.resource.softDelete ? 'purge' : 'deleteMany');
  const options = { input: await exchange.query('deleteMany', 'answer'), batch: true, quiet: true, purge };
  const targets = distinctItems(
    scope.resource,
    items.map((item, index) => ({ id: idOfItem(item, index), body: {} })),
  );
  return runBatch(exchange, 200, atomic, targets, (some) => deleteRecords(call, scope, some, options));
}

/** `DELETE /R`, which names one record with `?id=`, or several as a batch does. */
export function handleDeleteNamed(exchange: Exchange): Promise<Reply> {
  const { operations, name } = exchange.resource;
  const named = exchange.takeList('id');
  const operation = named?.length === 1 ? 'delete' : 'deleteMany';
  const several = named ?? exchange.takeList('ids');
  if (named?.length === 0 || (!several && exchange.body === undefined))
    throw badBody('Name the record to delete, as ?id=1 or {"ids": [1, 2]}');
  if (!operations.has(operation))
    throw new RefineException('method_not_allowed', `${name} does not offer ${operation}`);
  if (operation === 'deleteMany') return handleDeleteMany(exchange, several);
  exchange.id = idInSegment(named![0]!);
  return handleDelete(exchange);
}

async function runBatch<T extends { path: string }>(
  exchange: Exchange,
  status: number,
  atomic: boolean,
  items: readonly T[],
  write: (some: readonly T[]) => Promise<OutputRecord[]>,
): Promise<Reply> {
  refusePrecondition(exchange);
  // With no items it writes nothing, and still refuses a bad query once for the whole batch.
  const written = await write(atomic ? items : []);
  const outcomes = atomic ? [] : await settle(exchange.resource, items, write);
  const data = atomic ? written : outcomes.flatMap<OutputRecord>((outcome) => (outcome.error ? [] : outcome.result));
  const summary = { total: items.length, succeeded: data.length, failed: items.length - data.length };
  if (summary.failed === 0) return { status, body: exchange.style.batch(data, summary), holds: 'list' };
  const errors = outcomes.flatMap(({ error }, index) =>
    error ? [[items[index]!.path, errorBodyOf(error)] as const] : [],
  );
  return { status: 207, body: { data, summary, errors: Object.fromEntries(errors) } };
}

function errorBodyOf(error: HttpException): object {
  const response = error.getResponse();
  return typeof response === 'string' ? { statusCode: error.getStatus(), message: response } : response;
}
