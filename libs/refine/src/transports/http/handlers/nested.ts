import { pastLimit, quoted, RefineException } from '../../../contract/errors.js';
import type { Operation } from '../../../contract/resource-options.js';
import type { Relation } from '../../../contract/resource.js';
import { MemberEdit } from '../../../core/operations/drafts/draft.js';
import {
  asPartWrite,
  createUnder,
  editMembers,
  enter,
  onlyIdAt,
  relationNamed,
  upsertUnder,
} from '../../../core/operations/nested.js';
import { read } from '../../../core/operations/read.js';
import type { Exchange } from '../exchange.js';
import { idInSegment } from '../id-segment.js';
import type { Reply } from '../route.js';
import { handleAction } from './actions.js';
import { batchBodyOf, idOfItem } from './batch-bodies.js';
import { createIfNoneMatch, demandOfRecord, preconditionOf } from './preconditions.js';
import { handleCount, handleList, handleRead } from './reads.js';
import {
  conflictOptionsOf,
  createdReply,
  handleDelete,
  handleRestore,
  handleUpdate,
  recordIn,
  recordReply,
} from './writes.js';

/** Everything below `/R/:id`. Each step enters a relation, and the last runs the child's own handler there. */
export async function handleNested(exchange: Exchange, segments: readonly string[], depth = 0): Promise<Reply> {
  const { call, scope, id } = exchange;
  const { limits } = exchange.bound.resource!;
  const [first = '', second, ...rest] = segments;
  if (depth >= limits.relationDepth)
    throw pastLimit('The path goes through too many relations', 'relationDepth', limits);
  if (first === 'actions' && second !== undefined && rest.length === 0) return actionOn(exchange, second, depth);
  if (first === 'restore' && second === undefined && depth > 0) return only(exchange, 'POST', 'restore', handleRestore);

  const relation = await relationAt(exchange, first);
  demandOn(exchange, 'read', depth);
  exchange.scope = await enter(call, scope, id, relation);
  if (!relation.toMany) return toOne(exchange, segments.slice(1), depth);
  if (second === undefined)
    return methodOf(exchange) === 'POST' ? createChild(exchange) : only(exchange, 'GET', 'list', handleList);
  if (second === 'count' && rest.length === 0) return only(exchange, 'GET', 'count', handleCount);
  exchange.id = idInSegment(second);
  return rest.length > 0 ? handleNested(exchange, rest, depth + 1) : onChild(exchange);
}

async function toOne(exchange: Exchange, segments: readonly string[], depth: number): Promise<Reply> {
  if (segments.length === 0 && methodOf(exchange) === 'POST') return createChild(exchange);
  if (segments.length === 1 && segments[0] === 'count') return only(exchange, 'GET', 'count', handleCount);
  exchange.call.demandOpen(exchange.resource, 'read');
  // The id of the one record may be given or left out.
  const [first] = segments;
  const hasId =
    first !== undefined &&
    first !== 'actions' &&
    first !== 'restore' &&
    !(await relationNamed(exchange.call, exchange.scope, first));
  exchange.id = hasId ? idInSegment(first) : await onlyIdAt(exchange.call, exchange.scope);
  const rest = segments.slice(hasId ? 1 : 0);
  return rest.length > 0 ? handleNested(exchange, rest, depth + 1) : onChild(exchange);
}

function onChild(exchange: Exchange): Promise<Reply> {
  const { call, scope, resource } = exchange;
  const method = methodOf(exchange);
  if (method === 'GET') return only(exchange, 'GET', 'read', handleRead);
  if (method === 'POST') throw notAllowed('GET, HEAD, PUT, PATCH, DELETE');
  if (method === 'DELETE' && scope.parent!.relation.type === 'many-to-many') return unlinkChild(exchange);
  call.demandOpen(resource, method === 'DELETE' ? 'delete' : 'update');
  return asPartWrite(call, scope, () => (method === 'DELETE' ? handleDelete : handleUpdate)(exchange));
}

async function createChild(exchange: Exchange): Promise<Reply> {
  const { call, scope } = exchange;
  const conflict = conflictOptionsOf(exchange);
  const body = recordIn(exchange);
  const { record, created } = await createIfNoneMatch(exchange, conflict?.onConflict === 'update', async () => {
    const input = await exchange.query('create', 'answer');
    return conflict
      ? upsertUnder(call, scope, body, { ...conflict, input })
      : createUnder(call, scope, body, { input });
  });
  return created
    ? createdReply(exchange, record, scope.parent!.relation.toMany ? undefined : exchange.path)
    : recordReply(exchange, record);
}

async function unlinkChild(exchange: Exchange): Promise<Reply> {
  const { call, scope } = exchange;
  const { scope: above, id, relation } = scope.parent!;
  call.demandOpen(above.resource, 'update');
  await demandOfRecord(exchange);
  const record = await read(call, scope, exchange.id, await exchange.query('read', 'answer'));
  await editMembers(call, above, id, relation, new MemberEdit('detach', [exchange.id]), { quiet: true });
  return exchange.style.bare ? recordReply(exchange, record) : { status: 204 };
}

async function actionOn(exchange: Exchange, name: string, depth: number): Promise<Reply> {
  const { call, scope, id, resource } = exchange;
  const [, verb, relationName] = /^(attach|detach|list)-(.+)$/.exec(name) ?? [];
  if (!verb) {
    const action = resource.actions.find((candidate) => candidate.name === name && candidate.on === 'record');
    if (!action) throw noRoute(exchange, `actions/${name}`);
    // The resource's own actions have routes of their own, with their own guards.
    if (depth === 0 || action.method !== methodOf(exchange)) throw notAllowed(action.method);
    call.demandOpen(resource, action.method === 'GET' ? 'read' : 'update');
    return handleAction(exchange, action);
  }
  if (methodOf(exchange) !== (verb === 'list' ? 'GET' : 'POST'))
    throw notAllowed(verb === 'list' ? 'GET, HEAD' : 'POST');
  if (verb === 'list') return handleNested(exchange, [relationName!], depth);
  const relation = await relationAt(exchange, relationName!);
  demandOn(exchange, 'update', depth);
  await call.access.demand(resource, 'update');
  const edit = new MemberEdit(verb as 'attach' | 'detach', batchBodyOf(exchange, ['ids']).items.map(idOfItem));
  const options = { input: await exchange.query('update', 'answer'), precondition: preconditionOf(exchange) };
  return recordReply(exchange, await editMembers(call, scope, id, relation, edit, options));
}

async function relationAt(exchange: Exchange, name: string): Promise<Relation> {
  const relation = await relationNamed(exchange.call, exchange.scope, name);
  if (!relation) throw noRoute(exchange, name);
  return relation;
}

/** The guards of the first resource's `read` and `update` are on this very route. */
function demandOn({ call, resource }: Exchange, operation: 'read' | 'update', depth: number): void {
  if (depth > 0 || !resource.operations.has(operation)) call.demandOpen(resource, operation);
}

function only(
  exchange: Exchange,
  method: string,
  operation: Operation,
  handle: (exchange: Exchange) => Promise<Reply>,
): Promise<Reply> {
  if (methodOf(exchange) !== method) throw notAllowed(method);
  exchange.call.demandOpen(exchange.resource, operation);
  return handle(exchange);
}

function methodOf({ bound }: Exchange): string {
  return bound.route.method;
}

function notAllowed(allow: string): RefineException {
  return new RefineException('method_not_allowed', `This path takes ${allow}`, { headers: { Allow: allow } });
}

function noRoute({ resource }: Exchange, segment: string): RefineException {
  return new RefineException('not_found', `A record of ${resource.name} has no ${quoted(segment)}`);
}
