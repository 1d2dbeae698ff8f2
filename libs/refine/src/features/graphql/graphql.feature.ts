import { ConfigurationError, quoted } from '../../contract/errors.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import type { ResourceRegistry } from '../core-api.js';
import type { Feature } from '../feature.js';
import { asGraphqlRefusal } from './server/answers.js';
import type { Endpoint } from './server/endpoint.js';
import { GRAPHQL_OPTIONS, type GraphqlFeatureOptions } from './server/options.js';

const ROUTE_NAMES = { GET: 'graphqlQuery', POST: 'graphql' } as const;

/** Serves the resources at `/graphql`. */
export const graphqlFeature: Feature<GraphqlFeatureOptions> = {
  options: GRAPHQL_OPTIONS,

  setup({ options: { graphql }, pipeline, executor, http }) {
    if (!graphql) return;
    const options = graphql === true ? {} : graphql;
    const path = checkedPath(options.path ?? 'graphql', pipeline.registry);
    let endpoint: Endpoint;

    for (const method of ['GET', 'POST'] as const) {
      http.routes.add({
        name: ROUTE_NAMES[method],
        method,
        path,
        transport: 'graphql',
        runsOwnUnit: true,
        handle: (exchange, metadata) => endpoint.answer(exchange, metadata),
        translateError: asGraphqlRefusal,
      });
      // The schema describes it.
      http.openApi.describe(ROUTE_NAMES[method], () => []);
    }

    return {
      async start(): Promise<void> {
        await optionalPeer('graphql', 'RefineModule.graphql', () => import('graphql'));
        const { GraphqlEngine } = await import('./engine.js');
        const { Endpoint } = await import('./server/endpoint.js');
        endpoint = new Endpoint(new GraphqlEngine(executor), http.server.limits);
      },
    };
  },
};

function checkedPath(given: string, registry: ResourceRegistry): string {
  const path = given.replace(/^\/+|\/+$/g, '');
  if (!/^[\w.~-]+(\/[\w.~-]+)*$/.test(path))
    throw new ConfigurationError('graphql.path', `${quoted(given)} is not a plain path`, "Give one such as 'graphql'");
  const taken = registry.all().find(({ name }) => `${path}/`.startsWith(`${name}/`));
  if (taken) throw new ConfigurationError('graphql.path', `the resource ${taken.name} has that path`, 'Give another');
  return path;
}
