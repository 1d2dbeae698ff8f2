import type { IncomingHttpHeaders } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { ConfigurationError, quoted, RefineException } from '../../contract/errors.js';
import type { HttpRequest } from './request.js';
import type { Platform } from './platforms/platform.js';

/** What a form, a beacon, a link's `ping` or a CSP report can send. */
const TYPE_WITHOUT_PREFLIGHT =
  /^\s*(?:$|text\/(?:plain|ping)|multipart\/form-data|application\/(?:x-www-form-urlencoded|csp-report))/i;
/** The credentials that a browser adds by itself. */
const AUTOMATIC_SCHEME = /^(?:basic|digest|ntlm|negotiate)\b/i;
/** Only a script can set these, and the browser then sends a preflight. */
const SCRIPT_HEADERS = ['x-api-key', 'x-csrf-token', 'x-xsrf-token', 'idempotency-key'];

/** Refuses the writes that a page of another origin can send with the user's cookies, and without the app's consent. */
export class CrossOriginCheck {
  readonly #trusted: ReadonlySet<string>;

  constructor(
    private readonly server: { readonly adapter: AbstractHttpAdapter; readonly platform: Platform },
    trustedOrigins: readonly string[] = [],
  ) {
    this.#trusted = new Set(trustedOrigins.map(originIn));
  }

  demand(request: HttpRequest & { originalMethod?: string }, response: unknown): void {
    const { headers } = request;
    // Any other unsafe method has a preflight. method-override turns a form's POST into one of them.
    if ((request.originalMethod ?? request.method) !== 'POST' || !isFromAnotherOrigin(headers)) return;
    this.server.platform.reveal(request);
    if (hadPreflight(headers) || this.admits(headers.origin, response)) return;
    throw new RefineException(
      'forbidden',
      `A page of another origin${headers.origin ? `, ${quoted(headers.origin)},` : ''} may not send this. ` +
        'The API must admit that origin in CORS with credentials, or in `trustedOrigins`',
    );
  }

  /** Whether it comes from a program, a page of the API's own origin, or one in `trustedOrigins`. */
  trusts(headers: IncomingHttpHeaders): boolean {
    return !isFromAnotherOrigin(headers) || this.#trusted.has(headers.origin ?? '');
  }

  /** However the app has set up CORS, its decision is in the answer's headers by now. */
  admits(origin: string | undefined, response: unknown): boolean {
    if (origin === undefined) return false;
    const header = (name: string): string => String(this.server.adapter.getHeader(response, name));
    return (
      this.#trusted.has(origin) ||
      (header('Access-Control-Allow-Origin') === origin && header('Access-Control-Allow-Credentials') === 'true')
    );
  }
}

/** Browsers send `Sec-Fetch-Site` only over HTTPS and to localhost. A program sends neither header. */
function isFromAnotherOrigin(headers: IncomingHttpHeaders): boolean {
  const { 'sec-fetch-site': site, origin } = headers;
  if (site) return site !== 'same-origin' && site !== 'none';
  if (!origin) return false;
  if (!URL.canParse(origin)) return true;
  const { protocol, host } = new URL(origin);
  // A page cannot set `X-Forwarded-Host` without a preflight, so it needs no trusted proxy.
  const forwarded = headers['x-forwarded-host']?.toString().split(',', 1)[0]!.trim();
  return ![headers[':authority'] ?? headers.host, forwarded].some((own) => {
    const url = `${protocol}//${String(own)}`;
    return own && URL.canParse(url) && new URL(url).host === host;
  });
}

function hadPreflight(headers: IncomingHttpHeaders): boolean {
  const { authorization, 'content-type': type = '' } = headers;
  return (
    !TYPE_WITHOUT_PREFLIGHT.test(type) ||
    (Boolean(authorization) && !AUTOMATIC_SCHEME.test(authorization!)) ||
    SCRIPT_HEADERS.some((name) => headers[name] !== undefined)
  );
}

/** As a browser writes it in `Origin`. */
function originIn(given: string): string {
  if (!/^[a-z][a-z\d+.-]*:\/\/[^/?#*@]+\/?$/i.test(given) || !URL.canParse(given))
    throw new ConfigurationError(
      'trustedOrigins',
      `${quoted(given)} is not an origin`,
      'Name each as `https://app.example.com`, with no path and no wildcard',
    );
  const { protocol, host } = new URL(given);
  return `${protocol}//${host}`;
}
