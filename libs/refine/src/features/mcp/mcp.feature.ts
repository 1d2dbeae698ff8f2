import { ConfigurationError, needsAuth, quoted, RefineException } from '../../contract/errors.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import { demandOfCaller, signedIn } from '../core-api.js';
import type { Feature } from '../feature.js';
import { answerMessage, type McpSdk } from './messages.js';
import { MCP_OPTIONS, type McpFeatureOptions } from './options.js';
import { ProtectedResource } from './protected-resource.js';
import { Toolbox } from './toolbox.js';

const PATH = 'mcp';
const SDK = '@modelcontextprotocol/server';

/** Serves the resources to assistants at `/mcp`, by stateless Streamable HTTP. */
export const mcpFeature: Feature<McpFeatureOptions> = {
  options: MCP_OPTIONS,

  setup({ options, pipeline: { registry }, http }) {
    const { mcp, auth } = options;
    if (!mcp) return;
    const settings = mcp === true ? {} : mcp;
    if (settings.access && !auth) throw needsAuth('mcp.access');
    if (registry.find(PATH))
      throw new ConfigurationError('mcp', `a resource is served at /${PATH} too`, 'Give that resource another `name`');
    const { access = signedIn } = settings;
    const toolbox = new Toolbox(settings);
    const protectedResource = new ProtectedResource(options, settings, http.config, PATH);
    protectedResource.publish(http.pages);
    let sdk: McpSdk;

    http.routes.add({
      name: 'mcp',
      method: 'POST',
      path: PATH,
      transport: 'mcp',
      challengeParameters: (request) => protectedResource.challengeParameters(request),
      async handle(exchange) {
        const { request, response, call } = exchange;
        // Not even the server's own origin passes by itself: a site can point its name at this server's address.
        const { origin } = request.headers;
        if (origin !== undefined && !http.server.crossOrigin.admits(origin, response)) throw foreignOrigin(origin);
        if (auth) await demandOfCaller(access, call.actor.caller, request);
        return answerMessage(sdk, toolbox, exchange);
      },
    });
    // The protocol describes itself, and a generated REST client has no use for it.
    http.openApi.describe('mcp', () => []);

    return {
      async start() {
        sdk = await optionalPeer(SDK, 'mcp', () => import('@modelcontextprotocol/server'));
      },
    };
  },
};

function foreignOrigin(origin: string): RefineException {
  return new RefineException(
    'forbidden',
    `A page of ${quoted(origin)} may not use MCP here. ` +
      'The API must admit that origin in CORS with credentials, or in `trustedOrigins`',
  );
}
