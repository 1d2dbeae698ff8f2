import { methodNotAllowed, pastLimit, quoted, RefineException } from '../../../contract/errors.js';
import type { HttpMethod } from '../../../contract/hooks.js';
import type { Operation } from '../../../contract/resource-options.js';
import type { Relation } from '../../../contract/resource.js';
import { relationNamed } from '../../../core/operations/visibility/relations.js';
import { tagAfterWrite } from '../etags.js';
import type { Exchange } from '../exchange.js';
import { idInSegment } from '../id-segment.js';
import type { Reply } from '../route.js';
import { handleAction } from './actions.js';
import { batchBodyOf, idOfItem } from './batch-bodies.js';
import { preconditionOf, preconditionOfUnlocked } from './preconditions.js';
import { handleCount, handleList, handleRead } from './reads.js';
import { handleCreate, handleDelete, handleRestore, handleUpdate, recordReply } from './writes.js';

/** The handlers of one path. `Allow` leaves out a method whose operation is off. */
type Methods = Partial<Record<HttpMethod, readonly [handle: (exchange: Exchange) => Promise<Reply>, Operation?]>>;

const COLLECTION: Methods = { GET: [handleList, 'list'], POST: [handleCreate, 'create'] };
const COUNT: Methods = { GET: [handleCount, 'count'] };
const RESTORE: Methods = { POST: [handleRestore, 'restore'] };
const CHILD: Methods = {
  GET: [handleRead, 'read'],
  PUT: [handleUpdate, 'update'],
  PATCH: [handleUpdate, 'update'],
  DELETE: [handleDelete, 'delete'],
};
const LINKED_CHILD: Methods = { ...CHILD, DELETE: [handleUnlink] };
const ONLY_CHILD: Methods = {
  POST: [handleCreate, 'create'],
  ...Object.fromEntries(
    Object.entries(CHILD).map(([method, [handle, operation]]) => [method, [withOnlyId(handle), operation]]),
  ),
};

/** Everything below `/R/:id`. Each step follows a relation, and the last runs the child's own handler there. */
export async function handleNested(exchange: Exchange, segments: readonly string[], depth = 0): Promise<Reply> {
  const { limits } = exchange.bound.resource!;
  const [first = '', second, ...rest] = segments;
  if (depth >= limits.relationDepth)
    throw pastLimit('The path goes through too many relations', 'relationDepth', limits);
  if (first === 'actions' && second !== undefined && rest.length === 0) return actionOn(exchange, second, depth);
  if (first === 'restore' && second === undefined && depth > 0) return byMethod(exchange, RESTORE);

  const relation = await relationAt(exchange, first);
  exchange.scope = await exchange.execute('follow', { id: exchange.id, relation: first });
  if (second === undefined) return byMethod(exchange, relation.toMany ? COLLECTION : ONLY_CHILD);
  if (second === 'count' && rest.length === 0) return byMethod(exchange, COUNT);

  // The id of a to-one relation's record may be given or left out.
  const hasId =
    relation.toMany ||
    (second !== 'actions' && second !== 'restore' && !(await relationNamed(exchange.call, exchange.scope, second)));
  const id = hasId ? idInSegment(second) : undefined;
  exchange.id = relation.toMany ? id : await exchange.execute('identify', { id });
  const below = segments.slice(hasId ? 2 : 1);
  if (below.length > 0) return handleNested(exchange, below, depth + 1);
  return byMethod(exchange, relation.type === 'many-to-many' ? LINKED_CHILD : CHILD);
}

function withOnlyId(handle: (exchange: Exchange) => Promise<Reply>): (exchange: Exchange) => Promise<Reply> {
  return async (exchange) => {
    exchange.id = await exchange.execute('identify', {});
    return handle(exchange);
  };
}

async function handleUnlink(exchange: Exchange): Promise<Reply> {
  const record = await exchange.execute('unlink', async () => ({
    id: exchange.id,
    precondition: preconditionOfUnlocked(exchange),
    query: await exchange.query('read', 'answer'),
  }));
  return exchange.style.bare ? recordReply(exchange, record) : { status: 204 };
}

function actionOn(exchange: Exchange, name: string, depth: number): Promise<Reply> {
  const [, verb, relation = ''] = /^(attach|detach|list)-(.+)$/.exec(name) ?? [];
  if (verb === 'list') return byMethod(exchange, { GET: [() => handleNested(exchange, [relation], depth)] });
  if (verb === 'attach' || verb === 'detach')
    return byMethod(exchange, { POST: [() => handleLinks(exchange, verb, relation)] });
  const action = exchange.resource.actions.find((candidate) => candidate.name === name && candidate.on === 'record');
  if (!action) throw noRoute(exchange, `actions/${name}`);
  // The resource's own actions have routes of their own, with their own guards.
  if (depth === 0) throw notAllowed([action.method]);
  return byMethod(exchange, { [action.method]: [() => handleAction(exchange, action)] });
}

async function handleLinks(exchange: Exchange, operation: 'attach' | 'detach', relation: string): Promise<Reply> {
  await relationAt(exchange, relation);
  const record = await exchange.execute(operation, async () => ({
    id: exchange.id,
    relation,
    ids: batchBodyOf(exchange, ['ids']).items.map(idOfItem),
    query: await exchange.query('update', 'answer'),
    precondition: preconditionOf(exchange),
    afterWrite: tagAfterWrite(exchange, exchange.input),
  }));
  return recordReply(exchange, record);
}

async function relationAt(exchange: Exchange, name: string): Promise<Relation> {
  const relation = await relationNamed(exchange.call, exchange.scope, name);
  if (!relation) throw noRoute(exchange, name);
  return relation;
}

/** Runs the handler for the request's method. A 405, from here or from the core, says which other methods there are. */
async function byMethod(exchange: Exchange, methods: Methods): Promise<Reply> {
  const { call, resource } = exchange;
  const { method } = exchange.bound.route;
  const others = (): string[] =>
    Object.entries(methods)
      .filter(([other, [, operation]]) => other !== method && (!operation || call.isOpen(resource, operation)))
      .map(([other]) => other);
  const [handle] = methods[method] ?? [];
  if (!handle) throw notAllowed(others());
  return handle(exchange).catch((error: unknown) => {
    const lacksAllow = error instanceof RefineException && error.code === 'method_not_allowed' && !error.headers;
    throw lacksAllow ? notAllowed(others(), error.message) : error;
  });
}

function notAllowed(methods: readonly string[], message?: string): RefineException {
  const allowed = methods.flatMap((method) => (method === 'GET' ? ['GET', 'HEAD'] : method));
  return methodNotAllowed(allowed, message);
}

function noRoute({ resource }: Exchange, segment: string): RefineException {
  return new RefineException('not_found', `A record of ${resource.name} has no ${quoted(segment)}`);
}
