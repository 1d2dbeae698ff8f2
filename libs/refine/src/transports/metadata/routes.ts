import type { ApiMetadata, ApiTypes, ResourceMetadata } from '#wire';
import { quoted, RefineException } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import type { Call } from '../../core/operations/call.js';
import { isListed } from '../../core/operations/visibility/permissions.js';
import { visibilityOf } from '../../core/operations/visibility/visibility.js';
import type { RouteTable } from '../http/route-table.js';
import type { OpenApi } from '../openapi/open-api.js';
import { strangerRefusals } from '../http/auth.guard.js';
import type { Exchange } from '../http/exchange.js';
import type { Reply, Route } from '../http/route.js';
import { addDeleteEffectsRoute } from './delete-effects.js';
import { describeCaller } from './describe-caller.js';
import { describeResource } from './describe-resource.js';
import { describeRoutes } from './describe-routes.js';
import { describeForm } from './form.js';
import { apiTypesOf } from './typescript/api-types.js';

const BESIDE_RESOURCES: Route[] = [
  { name: 'metadata', method: 'GET', path: '_meta', admitsStrangers: true, handle: handleApi },
  { name: 'resourceMetadata', method: 'GET', path: '_meta/:resource', handle: serving(describeNamed) },
  { name: 'types', method: 'GET', path: '_types', handle: serving(describeTypes) },
];

const BELOW_EACH: Route[] = [
  {
    name: 'options',
    method: 'OPTIONS',
    path: '',
    handle: serving(({ call, resource }) => describeOrRefuse(call, resource), true),
  },
  {
    name: 'createForm',
    method: 'GET',
    path: 'form',
    operations: ['create'],
    handle: serving(({ unit, resource }) => describeForm(unit, resource)),
  },
];

/** Tells front ends what there is, and what this caller may do with it. */
export function addMetadataRoutes(routes: RouteTable, openApi: OpenApi): void {
  describeRoutes(openApi);
  routes.add(...BESIDE_RESOURCES);
  addDeleteEffectsRoute(routes, openApi);
  routes.addForResources(({ operations }) => [
    ...BELOW_EACH,
    {
      name: 'updateForm',
      method: 'GET',
      path: 'form/:id',
      operations: ['update', 'read'],
      offered: operations.has('update') && operations.has('read'),
      handle: serving(({ unit, resource, id }) => describeForm(unit, resource, id)),
    },
  ]);
}

/** `resources=false` spares describing them, for a front end that only asks who is signed in. */
function handleApi(exchange: Exchange): Promise<Reply> {
  const withResources = exchange.takeFlag('resources') ?? true;
  return serving(() => describeApi(exchange, withResources))(exchange);
}

function serving(
  describe: (exchange: Exchange) => Promise<object>,
  withAllow = false,
): (exchange: Exchange) => Promise<Reply> {
  return async (exchange): Promise<Reply> => {
    exchange.refuseRest();
    // The answer is this caller's own, whatever the resource's policy for its records.
    const headers = {
      'Cache-Control': 'private, no-cache',
      ...(withAllow && { Allow: exchange.bound.allow.join(', ') }),
    };
    return { body: await describe(exchange), headers };
  };
}

async function describeApi({ call, request }: Exchange, withResources: boolean): Promise<ApiMetadata> {
  const { options, registry } = call.pipeline;
  const resources: ApiMetadata['resources'] = {};
  // A caller whom the app's guards refuse can use no resource, and learns only how to sign in.
  const isRefused = strangerRefusals.get(request) !== undefined;
  for (const resource of withResources && !isRefused ? registry.all() : []) {
    const described = isListed(call, resource) && (await describeResource(call, resource));
    if (described) resources[resource.name] = described;
  }
  const { title, ...features } = options.advertised;
  const user = isRefused ? undefined : call.actor.caller.user;
  return {
    title: title ?? (options.swagger || undefined)?.title ?? 'Admin',
    features,
    signedIn: user !== undefined,
    caller: user && describeCaller(user, registry.compiled()),
    resources,
  };
}

async function describeTypes({ call }: Exchange): Promise<ApiTypes> {
  const { options, registry } = call.pipeline;
  return {
    source: await apiTypesOf(registry, await visibilityOf(call)),
    anonymous: options.advertised.auth && !call.actor.caller.user,
  };
}

function describeNamed({ call, request }: Exchange): Promise<ResourceMetadata> {
  const name = request.params.resource!;
  const resource = call.pipeline.registry.find(name);
  if (!resource || !isListed(call, resource))
    throw new RefineException('not_found', `There is no resource ${quoted(name)}`);
  return describeOrRefuse(call, resource);
}

async function describeOrRefuse(call: Call, resource: Resource): Promise<ResourceMetadata> {
  const described = await describeResource(call, resource);
  if (!described) throw call.access.refusal(resource, 'read');
  return described;
}
