import { camelCase } from 'change-case';
import { badQuery } from '../../contract/errors.js';
import type { Mount } from '../../contract/options.js';
import type { Resource } from '../../contract/resource.js';
import type { Exchange } from './exchange.js';
import { handleAction } from './handlers/actions.js';
import {
  handleCreateMany,
  handleDeleteMany,
  handleDeleteNamed,
  handleRestoreMany,
  handleUpdateMany,
} from './handlers/batches.js';
import { handleNested } from './handlers/nested.js';
import { handleAggregate } from './handlers/aggregates.js';
import { handleCount, handleList, handleRead, handleReadMany } from './handlers/reads.js';
import { handleCreate, handleDelete, handleRestore, handleUpdate } from './handlers/writes.js';
import type { Route } from './route.js';
import type { Server } from './server.js';

const EVERY_RESOURCE: readonly Route[] = [
  { name: 'list', method: 'GET', path: '', operations: ['list'], handle: handleList },
  { name: 'count', method: 'GET', path: 'count', operations: ['count'], handle: handleCount },
  { name: 'aggregate', method: 'GET', path: 'aggregate', operations: ['aggregate'], handle: handleAggregate },
  { name: 'read', method: 'GET', path: ':id', operations: ['read'], handle: handleRead },
  { name: 'create', method: 'POST', path: '', operations: ['create'], handle: handleCreate },
  { name: 'update', method: 'PATCH', path: ':id', operations: ['update'], handle: handleUpdate },
  { name: 'replace', method: 'PUT', path: ':id', operations: ['update'], handle: handleUpdate },
  { name: 'delete', method: 'DELETE', path: ':id', operations: ['delete'], handle: handleDelete },
  { name: 'createMany', method: 'POST', path: 'batch', operations: ['createMany'], handle: handleCreateMany },
  { name: 'updateMany', method: 'PATCH', path: 'batch', operations: ['updateMany'], handle: handleUpdateMany },
  { name: 'replaceMany', method: 'PUT', path: 'batch', operations: ['updateMany'], handle: handleUpdateMany },
  {
    name: 'deleteMany',
    method: 'DELETE',
    path: 'batch',
    operations: ['deleteMany'],
    handle: (exchange) => handleDeleteMany(exchange),
  },
  { name: 'updateByBody', method: 'PATCH', path: '', operations: ['update'], handle: handleUpdate },
  { name: 'replaceByBody', method: 'PUT', path: '', operations: ['update'], handle: handleUpdate },
];

const WITH_TRASH: readonly Route[] = [
  { name: 'restore', method: 'POST', path: ':id/restore', operations: ['restore'], handle: handleRestore },
  { name: 'restoreMany', method: 'POST', path: 'batch/restore', operations: ['restore'], handle: handleRestoreMany },
];

/** The routes that a resource has without any feature. */
export function resourceRoutes(resource: Resource, mount: Required<Mount>, server: Server): Route[] {
  const { operations, id, softDelete } = resource;
  const routes: Route[] = [
    ...EVERY_RESOURCE,
    {
      name: 'readMany',
      method: 'GET',
      path: 'batch',
      operations: ['list'],
      offered: operations.has('list') && id !== undefined,
      handle: handleReadMany,
    },
    {
      name: 'deleteByQuery',
      method: 'DELETE',
      path: '',
      operations: ['delete', 'deleteMany'],
      offered: operations.has('delete') || operations.has('deleteMany'),
      handle: handleDeleteNamed,
    },
  ];
  if (mount.dialect === 'nestjsx-crud')
    routes.push({
      name: 'createBulk',
      method: 'POST',
      path: 'bulk',
      operations: ['createMany'],
      handle: handleCreateMany,
    });
  if (softDelete) routes.push(...WITH_TRASH);
  for (const action of resource.actions) {
    const { name, method, on } = action;
    const path = `${on === 'record' ? ':id/' : ''}actions/${name}`;
    routes.push({
      name: camelCase(`${name} ${on === 'record' ? '' : 'collection '}action`),
      method,
      path,
      action,
      operations: [method === 'GET' ? 'read' : 'update'],
      offered: true,
      handle: (exchange) => handleAction(exchange, action),
    });
  }
  if (!resource.relations.some(({ includable }) => includable)) return routes;
  // One wildcard for each method serves every relation, at any depth.
  for (const method of ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const) {
    const handle: Route['handle'] = (exchange) => handleNested(exchange, segmentsBelowId(exchange, server));
    routes.push({
      name: camelCase(`${method} related`),
      method,
      path: ':id/*',
      operations: method === 'GET' ? ['read'] : ['read', 'update'],
      offered: true,
      handle,
    });
  }
  return routes;
}

/** From the raw path, where an encoded slash is still part of its segment. */
function segmentsBelowId(exchange: Exchange, server: Server): string[] {
  const fixed = server.platform.patternOf(exchange.request).split('/').length - 1;
  const segments = exchange.request.url.split('?', 1)[0]!.replace(/\/$/, '').split('/').slice(fixed);
  try {
    return segments.map(decodeURIComponent);
  } catch {
    throw badQuery('path', 'it is not valid percent-encoded UTF-8');
  }
}
