import { ApiError } from './api-error.js';
import { IdempotentWrites, isJson } from './idempotent-writes.js';
import { parseJson, stringifyJson } from './json.js';
import type { ApiMetadata } from './metadata.js';
import { browser, type ProviderOptions } from './options.js';
import { Session, type Tokens } from './session.js';

export { ApiError };

/** For this long after a write, reads pass by the server's replicas, which may not have it yet. */
const FRESH_READS_MS = 5_000;
/** Makes the browser say `Cache-Control: no-cache`, which as a header of ours would need a preflight. */
const RELOAD = { cache: 'reload' } as const;

export type Parameters = [name: string, value: string][];

export interface Sending {
  method?: string;
  query?: Parameters;
  /** Sent as JSON, unless it is a `FormData` or a `Blob`. */
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** Sends no token, and so takes a 401 as final. */
  anonymous?: boolean;
  /** Passes by the server's cache and replicas. */
  fresh?: boolean;
}

/** Sends requests as the signed-in user. */
export class Api {
  readonly url: string;
  readonly session: Session;
  readonly #writes: IdempotentWrites;
  #renewal?: Promise<void>;
  #freshUntil = 0;

  constructor(
    readonly options: ProviderOptions,
    readonly metadata: () => Promise<ApiMetadata>,
  ) {
    this.#writes = new IdempotentWrites(metadata);
    this.url = options.apiUrl.replace(/\/+$/, '');
    this.session = new Session(`nestjs-refine:${this.url}`, options.storage);
  }

  /** Another origin gets neither the token nor the API's headers. */
  async fetch(path: string | URL, init: RequestInit = {}, anonymous = false): Promise<Response> {
    const { fetch: send = fetch } = this.options;
    const base = new URL(`${this.url}/`, browser.location?.href);
    const { href, origin } = new URL(path, base);
    if (origin !== base.origin) return send(href, init);
    if (anonymous || /^(GET|HEAD|OPTIONS)$/i.test(init.method ?? 'GET')) return this.#send(href, init, anonymous);
    const isCrossOrigin = browser.location !== undefined && new URL(browser.location.href).origin !== origin;
    const write = { path: href.replace(base.href, ''), init, isCrossOrigin };
    return this.#writes.send(write, (keyed) =>
      this.#send(href, keyed, false).finally(() => (this.#freshUntil = Date.now() + FRESH_READS_MS)),
    );
  }

  /** Renews an expired token and tries again. */
  async #send(href: string, init: RequestInit, anonymous: boolean): Promise<Response> {
    const { fetch: send = fetch, getToken, headers: common, credentials } = this.options;
    const attempt = async (token: string | null | undefined): Promise<Response> => {
      const headers = new Headers(typeof common === 'function' ? await common() : common);
      if (token) headers.set('Authorization', `Bearer ${token}`);
      // Under Nest's media-type versioning, the API's own `Accept` holds a version that every request needs.
      const [version = ''] = /;[^,]*/.exec(headers.get('Accept') ?? '') ?? [];
      new Headers(init.headers).forEach((value, name) =>
        headers.set(name, name === 'accept' && !value.includes(';') ? value + version : value),
      );
      const fresh = Date.now() < this.#freshUntil && RELOAD;
      return send(href, { credentials, ...fresh, ...init, headers });
    };
    if (anonymous || getToken) return attempt(anonymous ? undefined : await getToken!());
    const token = this.session.tokens?.token;
    const response = await attempt(token);
    if (response.status !== 401 || !token) return response;
    await (this.#renewal ??= this.#renew(token).finally(() => (this.#renewal = undefined)));
    const renewed = this.session.tokens?.token;
    if (!renewed) return response;
    await response.body?.cancel();
    return attempt(renewed);
  }

  /** Gives the answer's JSON, or throws an `ApiError`. */
  async request<T>(path: string, sending?: Sending): Promise<T> {
    return (await this.exchange<T>(path, sending)).answer;
  }

  /** The same, with the answer's headers. */
  async exchange<T>(
    path: string,
    { method = 'GET', query = [], body, ...sending }: Sending = {},
  ): Promise<{ answer: T; headers: Headers }> {
    const search = query.length > 0 ? `${path.includes('?') ? '&' : '?'}${String(new URLSearchParams(query))}` : '';
    const sendsJson = body !== undefined && !(body instanceof FormData || body instanceof Blob);
    const { signal, anonymous, fresh } = sending;
    const headers = {
      Accept: 'application/json',
      ...(sendsJson && { 'Content-Type': 'application/json' }),
      ...sending.headers,
    };
    const init = { method, headers, signal, body: sendsJson ? stringifyJson(body) : (body as Blob | undefined) };
    const response = await this.fetch(path + search, { ...init, ...(fresh && RELOAD) }, anonymous).catch(unreachable);
    const text = await response.text().catch(unreachable);
    const answer: unknown = text && isJson(response) ? parseJson(text) : text;
    if (response.ok) return { answer: answer as T, headers: response.headers };
    const { message, code, errors } = (answer ?? {}) as Partial<ApiError>;
    const fallback = `The server answered ${response.status} ${response.statusText}`.trim();
    throw new ApiError([message ?? fallback].flat().join(', '), response.status, code, errors);
  }

  /** A refresh token is good once, so tabs take turns, and each looks whether another has already used it. */
  #renew(expired: string): Promise<void> {
    const { session } = this;
    const renew = async (): Promise<void> => {
      const { token, refreshToken } = session.tokens ?? {};
      if (token !== expired) return;
      const sending = { method: 'POST', body: { refreshToken }, anonymous: true };
      const renewed = refreshToken
        ? await this.request<Tokens>('auth/refresh', sending).catch((error: ApiError) => {
            // A server that is down or busy has not ended the session.
            if (!error.statusCode || error.statusCode >= 429) throw error;
            return undefined;
          })
        : undefined;
      if (session.tokens?.token === expired) session.tokens = renewed;
    };
    return browser.navigator?.locks?.request(session.key, renew) ?? renew();
  }
}

function unreachable(error: unknown): never {
  throw error instanceof TypeError ? new ApiError(`The server cannot be reached: ${error.message}`, 0) : error;
}
