import type { ApplicationConfig } from '@nestjs/core';
import { ConfigurationError, needsAuth, quoted, RefineException } from '../../contract/errors.js';
import type { ModuleOptions } from '../../contract/options.js';
import type { RefineRequest } from '../../contract/rule.js';
import type { HttpContext } from '../feature.js';
import { apiAddressOf, mountsOf, type Page } from '../http-api.js';
import type { McpOptions } from './options.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';

/** Tells a client which identity provider issues the tokens for the endpoint, as RFC 9728 has it. */
export class ProtectedResource {
  readonly #servers: readonly string[];
  readonly #url?: URL;

  constructor(
    private readonly options: ModuleOptions,
    { authorizationServers, url }: McpOptions,
    private readonly config: ApplicationConfig,
    /** The endpoint's path below a prefix. */
    private readonly path: string,
  ) {
    if (authorizationServers && !options.auth) throw needsAuth('mcp.authorizationServers');
    for (const server of authorizationServers ?? []) demandUrl('mcp.authorizationServers', server);
    if (url !== undefined) this.#url = demandUrl('mcp.url', url);
    this.#servers = authorizationServers ?? providersOf(options);
  }

  publish(pages: HttpContext['pages']): void {
    // The app sets its global prefix later, so the rest of the path is checked for each request.
    if (this.#servers.length > 0) pages.get(`${WELL_KNOWN}/*`, (request) => this.#metadata(request));
  }

  /** What a 401 of the endpoint adds to `WWW-Authenticate`. */
  challengeParameters(request: RefineRequest): string[] {
    if (this.#servers.length === 0) return [];
    const { origin, pathname } = this.#urlOf(request, pathOf(request));
    return [`resource_metadata="${origin}${WELL_KNOWN}${pathname}"`];
  }

  #metadata(request: RefineRequest): Page {
    const path = pathOf(request).slice(WELL_KNOWN.length);
    const served = mountsOf(this.options).map(
      ({ prefix }) => `${apiAddressOf(this.config, prefix).apiUrl}/${this.path}`,
    );
    if (!served.includes(path) && path !== this.#url?.pathname)
      throw new RefineException('not_found', `There is no protected resource at ${quoted(path)}`);
    const metadata = {
      resource: this.#urlOf(request, path).href,
      authorization_servers: this.#servers,
      bearer_methods_supported: ['header'],
    };
    return { type: 'application/json; charset=utf-8', body: JSON.stringify(metadata) };
  }

  /** The forwarded headers need no trusted proxy here, as they change only the answer to whoever sent them. */
  #urlOf(request: RefineRequest, path: string): URL {
    if (this.#url) return this.#url;
    const first = (name: string): string | undefined => request.headers[name]?.toString().split(',', 1)[0]!.trim();
    const isSecure = (first('x-forwarded-proto') ?? (request as { protocol?: string }).protocol) === 'https';
    const host = first('x-forwarded-host') ?? first(':authority') ?? first('host') ?? '';
    const origin = `${isSecure ? 'https' : 'http'}://${host}`;
    const url = new URL(/^[\w.:[\]-]+$/.test(host) && URL.canParse(origin) ? origin : 'http://localhost');
    url.pathname = path;
    return url;
  }
}

/** The issuers that `auth.jwt` trusts, unless the app signs its tokens itself. */
function providersOf({ auth, advertised }: ModuleOptions): string[] {
  const { jwksUri, publicKey, privateKey, verifyOptions } = auth?.jwt ?? {};
  const isOfOthers = jwksUri !== undefined || (publicKey !== undefined && !privateKey && !advertised.login);
  return isOfOthers ? [verifyOptions?.issuer ?? []].flat().filter(isHttpUrl) : [];
}

function pathOf({ originalUrl, url }: RefineRequest): string {
  return (originalUrl ?? url).split('?', 1)[0]!.replace(/\/$/, '');
}

function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

function demandUrl(option: string, text: string): URL {
  if (isHttpUrl(text)) return new URL(text);
  throw new ConfigurationError(option, `${quoted(text)} is not an HTTP URL`, 'Give the whole address');
}
