import { badBody, badQuery } from '../../../contract/errors.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import { type Id, isObject, type Row } from '../../../contract/values.js';
import { masked } from '../../../core/records/merge.js';
import type { Conflict } from '../../../core/requests.js';
import { tagAfterWrite, tagHeaderOf } from '../etags.js';
import type { Exchange } from '../exchange.js';
import { segmentOfId } from '../id-segment.js';
import type { Reply } from '../route.js';
import { preconditionOf, preconditionOfCreate, preconditionOfUnlocked } from './preconditions.js';

function recordIn(exchange: Exchange): Row {
  const { body } = exchange;
  if (!isObject(body))
    throw badBody(
      Array.isArray(body) ? 'The body must be one object. Send an array to /batch' : 'The body must be a JSON object',
    );
  return body;
}

export function recordReply(exchange: Exchange, record: unknown): Reply {
  return { body: exchange.style.record(record), holds: 'record', headers: tagHeaderOf(exchange) };
}

function createdReply(exchange: Exchange, record: OutputRecord): Reply {
  const { path, scope } = exchange;
  const location = scope.parent?.relation.toMany === false ? path : `${path}/${segmentOfId(record.id as Id)}`;
  const reply = recordReply(exchange, record);
  return { ...reply, status: 201, headers: { ...reply.headers, Location: location } };
}

/** Reads `onConflict` and `key`. */
export function conflictOptionsOf(exchange: Exchange): Conflict | undefined {
  const onConflict = exchange.takeChoice('onConflict', ['ignore', 'update']);
  const key = exchange.takeList('key');
  if (key && !onConflict) throw badQuery('key', 'it needs onConflict=ignore or onConflict=update');
  return onConflict && { onConflict, key };
}

export async function handleCreate(exchange: Exchange): Promise<Reply> {
  const { record, created } = await exchange.execute('create', async () => {
    const conflict = conflictOptionsOf(exchange);
    const precondition = await preconditionOfCreate(exchange, conflict);
    const query = await exchange.query('create', 'answer');
    return { conflict, precondition, query, data: recordIn(exchange), afterWrite: tagAfterWrite(exchange, query) };
  });
  return created ? createdReply(exchange, record) : recordReply(exchange, record);
}

export async function handleUpdate(exchange: Exchange): Promise<Reply> {
  const record = await exchange.execute('update', async () => {
    const mask = exchange.takeList('mask');
    const query = await exchange.query('update', 'answer');
    const body = recordIn(exchange);
    const id = exchange.id ?? body.id;
    if (id === undefined || id === null) throw badBody('The record to change needs an id, in the path or in the body');
    const data = mask ? maskedRecord(exchange, body, mask) : body;
    const replacing = exchange.request.method === 'PUT' && !exchange.style.bare && !mask;
    const afterWrite = tagAfterWrite(exchange, query);
    return { id, data, query, replacing, precondition: preconditionOf(exchange), afterWrite };
  });
  return recordReply(exchange, record);
}

/** A mask chooses what is written, and does not switch off the check of the version. */
export function maskedRecord({ resource: { version } }: Exchange, body: Row, mask: readonly string[]): Row {
  return masked(body, version && version.name in body ? [...mask, version.name] : mask);
}

export async function handleDelete(exchange: Exchange): Promise<Reply> {
  const { id, style, body } = exchange;
  const purge = exchange.takeFlag('purge') ?? (isObject(body) && isObject(body.options) && body.options.purge === true);
  const record = await exchange.execute(purge ? 'purge' : 'delete', async () => ({
    id,
    quiet: !style.bare,
    precondition: preconditionOf(exchange),
    query: await exchange.query('delete', 'answer'),
  }));
  return style.bare ? recordReply(exchange, record) : { status: 204 };
}

export async function handleRestore(exchange: Exchange): Promise<Reply> {
  const record = await exchange.execute('restore', async () => ({
    id: exchange.id,
    precondition: preconditionOfUnlocked(exchange),
    query: await exchange.query('restore', 'answer'),
    afterWrite: tagAfterWrite(exchange, exchange.input),
  }));
  return recordReply(exchange, record);
}
