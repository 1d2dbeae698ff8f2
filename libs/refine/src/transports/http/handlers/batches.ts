import { badBody, badQuery, type KnownError } from '../../../contract/errors.js';
import { isObject } from '../../../contract/values.js';
import type { BatchResult } from '../../../core/requests.js';
import type { Exchange } from '../exchange.js';
import { idInSegment } from '../id-segment.js';
import type { Reply } from '../route.js';
import { batchBodyOf, idOfItem } from './batch-bodies.js';
import { refusePrecondition } from './preconditions.js';
import { conflictOptionsOf, handleDelete, maskedRecord } from './writes.js';

export async function handleCreateMany(exchange: Exchange): Promise<Reply> {
  const result = await exchange.execute('createMany', async () => {
    const { items, atomic } = batchBodyOf(exchange, ['values', 'items', 'bulk']);
    const conflict = conflictOptionsOf(exchange);
    const query = await exchange.query('createMany', 'answer');
    refusePrecondition(exchange);
    return { items, atomic, conflict, query };
  });
  return batchReply(exchange, 201, result);
}

export async function handleUpdateMany(exchange: Exchange): Promise<Reply> {
  const result = await exchange.execute('updateMany', async () => {
    const sharesValues = isObject(exchange.body) && 'ids' in exchange.body;
    const batch = sharesValues ? batchBodyOf(exchange, ['ids'], ['values']) : batchBodyOf(exchange, ['items']);
    const mask = exchange.takeList('mask');
    const items = batch.items.map((item, index) => {
      const values = sharesValues ? batch.body.values : item;
      if (!isObject(values))
        throw badBody(sharesValues ? '"values" must be an object' : `Item ${index} must be an object with an id`);
      return { id: idOfItem(item, index), data: mask ? maskedRecord(exchange, values, mask) : values };
    });
    const replacing = exchange.request.method === 'PUT' && !sharesValues && !mask && !exchange.style.bare;
    const query = await exchange.query('updateMany', 'answer');
    refusePrecondition(exchange);
    return { items, atomic: batch.atomic, replacing, query };
  });
  return batchReply(exchange, 200, result);
}

export async function handleDeleteMany(exchange: Exchange, inQuery = exchange.takeList('ids')): Promise<Reply> {
  const { body } = exchange;
  if (inQuery && (Array.isArray(body) || (isObject(body) && 'ids' in body)))
    throw badQuery('ids', 'the body names ids too. Give them in one place');
  if (!inQuery && body === undefined) throw badBody('Name the records to delete, as ?ids=1,2 or {"ids": [1, 2]}');
  const { items, atomic, purge } = batchBodyOf(
    exchange,
    ['ids'],
    [],
    inQuery ? { ...(body as object), ids: inQuery } : body,
  );
  const result = await exchange.execute(purge ? 'purgeMany' : 'deleteMany', async () => {
    const query = await exchange.query('deleteMany', 'answer');
    const ids = items.map(idOfItem);
    refusePrecondition(exchange);
    return { ids, atomic, query, quiet: true };
  });
  return batchReply(exchange, 200, result);
}

export async function handleRestoreMany(exchange: Exchange): Promise<Reply> {
  const result = await exchange.execute('restoreMany', async () => {
    const { items, atomic } = batchBodyOf(exchange, ['ids']);
    const query = await exchange.query('restore', 'answer');
    refusePrecondition(exchange);
    return { ids: items.map(idOfItem), atomic, query };
  });
  return batchReply(exchange, 200, result);
}

/** `DELETE /R`, which names one record with `?id=`, or several as a batch does. */
export function handleDeleteNamed(exchange: Exchange): Promise<Reply> {
  const named = exchange.takeList('id');
  const several = named ?? exchange.takeList('ids');
  if (named?.length === 0 || (!several && exchange.body === undefined))
    throw badBody('Name the record to delete, as ?id=1 or {"ids": [1, 2]}');
  if (named?.length !== 1) return handleDeleteMany(exchange, several);
  exchange.id = idInSegment(named[0]!);
  return handleDelete(exchange);
}

function batchReply({ style }: Exchange, status: number, { records: data, failures }: BatchResult): Reply {
  const summary = { total: data.length + failures.length, succeeded: data.length, failed: failures.length };
  if (failures.length === 0) return { status, body: style.batch(data, summary), holds: 'list' };
  const errors = Object.fromEntries(failures.map(({ path, error }) => [path, errorBodyOf(error)]));
  return { status: 207, body: { data, summary, errors } };
}

function errorBodyOf(error: KnownError): object {
  const response = error.getResponse();
  return typeof response === 'string' ? { statusCode: error.getStatus(), message: response } : response;
}
