import type { ResourceMetadata } from '#wire';
import { OPERATIONS } from '../../../contract/resource-options.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import { isAbstract } from '../../../resource/inheritance.js';
import type { Call } from '../call.js';

/** What one caller may do with a resource: to every row, to none, or to some. */
export interface Permissions {
  operations: ResourceMetadata['permissions'];
  /** Only those that the caller may run. */
  actions: ReadonlyMap<ResourceAction, true | 'row'>;
}

/** A resource that only its own guards protect is described by its own route alone. */
export function isListed(call: Call, resource: Resource): boolean {
  return [...resource.operations.keys()].some((operation) => call.isOpen(resource, operation));
}

/** Nothing, for a caller who can do nothing with the resource. */
export async function permissionsOf(call: Call, resource: Resource): Promise<Permissions | undefined> {
  const operations = await operationsOf(call, resource);
  const actions = new Map<ResourceAction, true | 'row'>();
  for (const action of resource.actions) {
    const permission = await call.access.allows(resource, action);
    if (permission === true || (permission === 'row' && action.on === 'record')) actions.set(action, permission);
  }
  return actions.size > 0 || Object.values(operations).some(Boolean) ? { operations, actions } : undefined;
}

async function operationsOf({ access, pipeline }: Call, resource: Resource): Promise<Permissions['operations']> {
  const { operations, softDelete, options } = resource;
  const deletes = operations.has('delete') || operations.has('deleteMany');
  const permissions = {} as Permissions['operations'];
  for (const operation of OPERATIONS)
    permissions[operation] = operations.has(operation) && (await access.allows(resource, operation));
  if (isAbstract(resource)) permissions.create = permissions.createMany = false;
  // Each imported row is a create or an update, and the log tells only of the rows that can be listed.
  if (!permissions.create && !permissions.createMany && !permissions.update) permissions.import = false;
  permissions.purge = deletes && softDelete !== undefined && (await access.allows(resource, 'purge'));
  const isAudited = pipeline.options.advertised.audit && options.audit !== false && resource.id !== undefined;
  permissions.audit = isAudited && permissions.list !== false && (await access.allows(resource, 'audit'));
  return permissions;
}
