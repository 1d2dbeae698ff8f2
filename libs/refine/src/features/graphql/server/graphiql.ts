import type { FeatureContext } from '../../feature.js';
import { apiAddressOf, mountsOf, type Reply } from '../../http-api.js';
import { BuiltApp } from '../../shared/built-app.js';

const PAGE = '/graphiql';

/** Serves GraphiQL at `/graphiql`. Its files are public; all that it shows comes from the endpoint at `path`. */
export function serveGraphiql({ options, http: { pages, config } }: FeatureContext, path: string): void {
  const app = new BuiltApp({ name: 'graphiql', label: 'GraphiQL', hasInlineFonts: true });
  const mounts = mountsOf(options);
  // The admin keeps its session under the address of this mount.
  const { prefix } = mounts.find(({ dialect }) => dialect === 'native') ?? mounts[0]!;
  for (const pattern of [PAGE, `${PAGE}/*`])
    pages.get(pattern, (request) => app.serve(request, { ...apiAddressOf(config, prefix), path }));
}

/** The answer for somebody who opens the endpoint in a browser. */
export function redirectOfBrowser(url: string, accept = ''): Reply | undefined {
  if (!accept.startsWith('text/html') || /[?&]query=/.test(url)) return undefined;
  return { status: 302, headers: { Location: PAGE, Vary: 'Accept' } };
}
