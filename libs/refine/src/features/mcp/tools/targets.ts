import { badQuery, quoted, RefineException } from '../../../contract/errors.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import { suggest } from '../../../contract/suggest.js';
import { type Call, isListed, permissionsOf } from '../../core-api.js';
import { recordId, required, text } from './arguments.js';

export const RESOURCE = required(text('The name of a resource, as `describe` gives it.'));
export const ID = required(recordId('The `id` of the record.'));

/** Those that the caller can do something with. */
export async function usableResources(call: Call): Promise<Resource[]> {
  const usable: Resource[] = [];
  for (const resource of call.pipeline.registry.all())
    if (isListed(call, resource) && (await permissionsOf(call, resource))) usable.push(resource);
  return usable;
}

/** Whether the caller may use it is for the operation to say. A suggestion names only what `describe` does. */
export async function resourceNamed(call: Call, name: string): Promise<Resource> {
  const resource = call.pipeline.registry.find(name);
  if (resource && isListed(call, resource)) return resource;
  const names = (await usableResources(call)).map((usable) => usable.name);
  throw new RefineException('not_found', `There is no resource ${quoted(name)}.${suggest(name, names)}`);
}

/** An action on a record and one on the collection may share a name, and then `id` tells which is meant. */
export async function actionNamed(call: Call, resource: Resource, name: string, id: unknown): Promise<ResourceAction> {
  const on = id === undefined ? 'collection' : 'record';
  const action = resource.actions.find((each) => each.name === name && each.on === on);
  if (action) return action;
  const names = [...((await permissionsOf(call, resource))?.actions.keys() ?? [])].map((each) => each.name);
  if (names.includes(name))
    throw badQuery('id', id === undefined ? `${name} runs on one record, so give its id` : `${name} takes none`);
  throw new RefineException('not_found', `${resource.name} has no action ${quoted(name)}.${suggest(name, names)}`);
}
