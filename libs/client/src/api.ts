import { browser, type ProviderOptions } from './options.js';
import { Session, type Tokens } from './session.js';

/** A refusal, in the shape of Refine's `HttpError`. `statusCode` is 0 when no answer came. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    message: string,
    readonly statusCode: number,
    readonly code?: string,
    /** Messages by dotted field path, which Refine's forms show on their fields. */
    readonly errors?: Record<string, string[]>,
  ) {
    super(message);
  }
}

/** For this long after a write, reads pass by the server's replicas, which may not have it yet. */
const FRESH_READS_MS = 5_000;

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
}

/** Sends requests as the signed-in user. */
export class Api {
  readonly url: string;
  readonly session: Session;
  #renewal?: Promise<void>;
  #freshUntil = 0;

  constructor(readonly options: ProviderOptions) {
    this.url = options.apiUrl.replace(/\/+$/, '');
    this.session = new Session(`nestjs-refine:${this.url}`, options.storage);
  }

  /** Renews an expired token and tries again. Another origin gets neither the token nor the API's headers. */
  async fetch(path: string | URL, init: RequestInit = {}, anonymous = false): Promise<Response> {
    const { fetch: send = fetch, getToken, headers: common, credentials } = this.options;
    const base = new URL(`${this.url}/`, browser.location?.href);
    const { href, origin } = new URL(path, base);
    if (origin !== base.origin) return send(href, init);

    const attempt = async (token: string | null | undefined): Promise<Response> => {
      const headers = new Headers(typeof common === 'function' ? await common() : common);
      if (token) headers.set('Authorization', `Bearer ${token}`);
      // Under Nest's media-type versioning, the API's own `Accept` holds a version that every request needs.
      const [version = ''] = /;[^,]*/.exec(headers.get('Accept') ?? '') ?? [];
      new Headers(init.headers).forEach((value, name) =>
        headers.set(name, name === 'accept' && !value.includes(';') ? value + version : value),
      );
      // `reload` makes the browser say `Cache-Control: no-cache`, which as a header of ours would need a preflight.
      const fresh = Date.now() < this.#freshUntil && ({ cache: 'reload' } as const);
      const response = await send(href, { credentials, ...fresh, ...init, headers });
      if (!anonymous && !/^(GET|HEAD|OPTIONS)$/i.test(init.method ?? 'GET'))
        this.#freshUntil = Date.now() + FRESH_READS_MS;
      return response;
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
  async request<T>(path: string, { method = 'GET', query = [], body, ...sending }: Sending = {}): Promise<T> {
    const search = query.length > 0 ? `${path.includes('?') ? '&' : '?'}${String(new URLSearchParams(query))}` : '';
    const isJson = body !== undefined && !(body instanceof FormData || body instanceof Blob);
    const { signal, anonymous } = sending;
    const headers = {
      Accept: 'application/json',
      ...(isJson && { 'Content-Type': 'application/json' }),
      ...sending.headers,
    };
    const init = { method, headers, signal, body: isJson ? JSON.stringify(body) : (body as Blob | undefined) };
    const response = await this.fetch(path + search, init, anonymous).catch((error: unknown) => {
      throw error instanceof TypeError ? new ApiError(`The server cannot be reached: ${error.message}`, 0) : error;
    });
    const text = await response.text();
    const answer: unknown = text && /json/.test(response.headers.get('Content-Type') ?? '') ? JSON.parse(text) : text;
    if (response.ok) return answer as T;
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
