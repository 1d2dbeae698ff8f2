import type { FeatureContext } from '../../feature.js';
import { apiAddressOf, type Exchange, mountsOf, type Reply } from '../../http-api.js';
import { BuiltApp } from '../../shared/built-app.js';

const PAGE = '/graphiql';

export const TO_GRAPHIQL: Reply = { status: 302, headers: { Location: PAGE, Vary: 'Accept' } };

/** Serves GraphiQL at `/graphiql`. Its files are public; all that it shows comes from the endpoint at `path`. */
export function serveGraphiql({ options, http: { pages, config } }: FeatureContext, path: string): void {
  const app = new BuiltApp({ name: 'graphiql', label: 'GraphiQL', hasInlineFonts: true });
  const mounts = mountsOf(options);
  // The admin keeps its session under the address of this mount.
  const { prefix } = mounts.find(({ dialect }) => dialect === 'native') ?? mounts[0]!;
  for (const pattern of [PAGE, `${PAGE}/*`])
    pages.get(pattern, (request) => app.serve(request, { ...apiAddressOf(config, prefix), path }));
}

export function isOpenedInBrowser({ request: { method, headers, url } }: Exchange): boolean {
  return method === 'GET' && Boolean(headers.accept?.startsWith('text/html')) && !/[?&]query=/.test(url);
}
