import { HttpException } from '@nestjs/common';
import { RefineException } from '../../../contract/errors.js';
import { stringifyJson } from '../../../contract/json-number.js';
import { emptyQuery } from '../../../contract/query-input.js';
import type { ResourceScope } from '../../../core/operations/call.js';
import { onlyIdAt } from '../../../core/operations/nested.js';
import { read } from '../../../core/operations/read.js';
import { lockRows } from '../../../core/operations/rows.js';
import { digestOf, tagsIn } from '../caching.js';
import type { Exchange } from '../exchange.js';
import { handleList } from './reads.js';

/** The check of `If-Match` and `If-None-Match`, to be run under the lock of a row that exists. */
export function preconditionOf(
  exchange: Exchange,
  scope: ResourceScope = exchange.scope,
  id: unknown = exchange.id,
): (() => Promise<void>) | undefined {
  const [wanted, unwanted] = [exchange.header('if-match'), noneMatchOf(exchange)];
  if (wanted === undefined && unwanted === undefined) return undefined;
  return async () => {
    let current: Promise<unknown> | undefined;
    const matches = async (header: string): Promise<boolean> =>
      tagsIn(header).includes('*') || names(header, await (current ??= recordAt(exchange, scope, id)));
    if (wanted !== undefined && !(await matches(wanted)))
      throw failed('The record has changed since it was read. Read it again');
    if (unwanted !== undefined && (await matches(unwanted)))
      throw failed('The record exists, and If-None-Match names it');
  };
}

/** Ignoring a header would let a caller believe in a check that was never made. */
export function refusePrecondition(exchange: Exchange): void {
  refuseIfMatch(exchange);
  if (noneMatchOf(exchange) !== undefined)
    throw failed('If-None-Match applies to a write of one record. To create only what is new, use onConflict=ignore');
}

/** For a write that needs no lock on the record in the path: a restore, which leaves a live one as it is, or an unlink. */
export function demandOfRecord(exchange: Exchange): Promise<void> | undefined {
  refuseIfMatch(exchange);
  return demandNoneMatch(exchange, 'The record', () => recordAt(exchange, exchange.scope, exchange.id));
}

/** Runs a `POST` that creates a record. Its preconditions are about what a `GET` of the same URL gives. */
export function createIfNoneMatch<T>(exchange: Exchange, mayUpdate: boolean, create: () => Promise<T>): Promise<T> {
  (mayUpdate ? refusePrecondition : refuseIfMatch)(exchange);
  if (noneMatchOf(exchange) === undefined) return create();
  const { call, scope, resource } = exchange;
  const { parent } = scope;
  if (!parent || parent.relation.toMany) {
    const list = async (): Promise<unknown> =>
      call.isOpen(resource, 'list') && resource.operations.has('list') ? (await handleList(exchange)).body : undefined;
    return demandNoneMatch(exchange, 'The list', list)!.then(create);
  }
  return call.storage.transaction(parent.scope.resource, async () => {
    await lockRows(call, parent.scope, [{ id: parent.id, path: '' }]);
    await demandNoneMatch(exchange, 'The record', async () => recordAt(exchange, scope, await onlyIdAt(call, scope)));
    return create();
  });
}

function refuseIfMatch(exchange: Exchange): void {
  if (exchange.header('if-match') !== undefined) throw failed('If-Match applies to a write of one existing record');
}

/** On a read the header asks for a 304, which the dispatcher gives. */
function noneMatchOf(exchange: Exchange): string | undefined {
  return exchange.bound.route.method === 'GET' ? undefined : exchange.header('if-none-match');
}

/** What the caller cannot read does not exist for them, and so matches nothing. */
function demandNoneMatch(exchange: Exchange, subject: string, get: () => Promise<unknown>): Promise<void> | undefined {
  const header = noneMatchOf(exchange);
  if (header === undefined) return undefined;
  return get().then(
    (body) => {
      if (body !== undefined && (tagsIn(header).includes('*') || names(header, body)))
        throw failed(`${subject} exists, and If-None-Match names it`);
    },
    (error: unknown) => {
      if (!(error instanceof HttpException && [401, 403, 404].includes(error.getStatus()))) throw error;
    },
  );
}

async function recordAt({ call, style }: Exchange, scope: ResourceScope, id: unknown): Promise<unknown> {
  return style.record(await read(call.pipeline.call(call.actor, call.origin), scope, id, emptyQuery()));
}

/** The tag of a record in another format starts with the digest of its JSON. */
function names(header: string, body: unknown): boolean {
  const digest = digestOf(stringifyJson(body));
  return tagsIn(header).some((tag) => tag.split('.')[0] === digest);
}

function failed(message: string): RefineException {
  return new RefineException('precondition_failed', message);
}
