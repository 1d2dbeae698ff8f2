import { ConfigurationError, quoted } from '../../contract/errors.js';
import { requirePeers } from '../../contract/optional-peer.js';
import type { ResourceRegistry } from '../core-api.js';
import type { Feature } from '../feature.js';
import { LiveEvents } from '../shared/live/live-events.js';
import { asGraphqlRefusal } from './server/answers.js';
import type { Endpoint } from './server/endpoint.js';
import { isOpenedInBrowser, serveGraphiql, TO_GRAPHIQL } from './server/graphiql.js';
import { GRAPHQL_OPTIONS, type GraphqlFeatureOptions } from './server/options.js';
import type { SocketServer } from './server/sockets/socket-server.js';

const PEERS = ['graphql@16', 'graphql-http'];
const SUBSCRIPTION_PEERS = ['graphql-ws', 'ws'];
const ROUTE_NAMES = { GET: 'graphqlQuery', POST: 'graphql' } as const;

/** Serves the resources at `/graphql`. */
export const graphqlFeature: Feature<GraphqlFeatureOptions> = {
  options: GRAPHQL_OPTIONS,

  setup(context) {
    const { options, pipeline, executor, http } = context;
    if (!options.graphql) return;
    const {
      graphiql = true,
      subscriptions = true,
      connectionHeaders,
      ...given
    } = options.graphql === true ? {} : options.graphql;
    const path = checkedPath(given.path ?? 'graphql', pipeline.registry);
    const events = subscriptions ? LiveEvents.of(context) : undefined;
    let endpoint: Endpoint;
    let sockets: SocketServer | undefined;

    if (graphiql) serveGraphiql(context, path);
    for (const method of ['GET', 'POST'] as const) {
      http.routes.add({
        name: ROUTE_NAMES[method],
        method,
        path,
        transport: 'graphql',
        runsOwnUnit: true,
        handle: (exchange, metadata) =>
          graphiql && isOpenedInBrowser(exchange) ? Promise.resolve(TO_GRAPHIQL) : endpoint.answer(exchange, metadata),
        translateError: asGraphqlRefusal,
      });
      // The schema describes it.
      http.openApi.describe(ROUTE_NAMES[method], () => []);
    }

    return {
      // The files that import the optional peers are loaded only here.
      async start(): Promise<void> {
        requirePeers([...PEERS, ...(events ? SUBSCRIPTION_PEERS : [])], 'RefineModule.graphql');
        const { GraphqlEngine } = await import('./engine.js');
        const { subscriptionFields } = await import('./server/subscriptions/fields.js');
        const { Endpoint } = await import('./server/endpoint.js');
        endpoint = new Endpoint(new GraphqlEngine(executor, events && subscriptionFields), http.server, events);
        // A script has no server.
        if (!events || !http.server.adapter) return;
        const { SocketServer } = await import('./server/sockets/socket-server.js');
        sockets = new SocketServer(context, { path, connectionHeaders, heartbeatMs: events.options.heartbeatMs });
      },
      stop(): Promise<void> | undefined {
        sockets?.close();
        return events?.close();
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
