import { ApiError } from './api-error.js';
import { IdempotentWrites, isJson } from './idempotent-writes.js';
import { parseJson, stringifyJson } from './json.js';
import { messageFor, messageForStatus, type Refusal, vocabularyOf } from './messages.js';
import type { ApiMetadata } from './metadata.js';
import { browser, type ProviderOptions } from './options.js';
import { Session, type Tokens } from './session.js';

export { ApiError };

/** For this long after a write, reads pass by the server's replicas, which may not have it yet. */
const FRESH_READS_MS = 5_000;
/** Makes the browser say `Cache-Control: no-cache`, which as a header of ours would need a preflight. */
const RELOAD = { cache: 'reload' } as const;

/** The refusals that may name a field or a resource. */
const NAMING_STATUSES = [400, 403, 409, 422];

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
    if (!response.ok) throw await this.errorOf(response, path);
    return { answer: (await bodyOf(response)) as T, headers: response.headers };
  }

  /** Reads the refusal of a request to `path`, and puts it in a person's words. */
  async errorOf(response: Response, path: string): Promise<ApiError> {
    const { status: statusCode } = response;
    const { message, code, errors } = ((await bodyOf(response)) ?? {}) as Partial<Refusal>;
    if (!message) return new ApiError(messageForStatus(statusCode), statusCode, code, errors);
    const detail = [message].flat().join(', ');
    // Reading the metadata may itself need these routes.
    const needsLabels = NAMING_STATUSES.includes(statusCode) && !/^(_meta|auth\/)/.test(path);
    const metadata = needsLabels ? await this.metadata().catch(() => undefined) : undefined;
    const text = messageFor({ statusCode, code, message: detail, errors }, vocabularyOf(path, metadata));
    return new ApiError(text, statusCode, code, errors, detail);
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

async function bodyOf(response: Response): Promise<unknown> {
  const text = await response.text().catch(unreachable);
  return text && isJson(response) ? parseJson(text) : text;
}

function unreachable(error: unknown): never {
  if (!(error instanceof TypeError)) throw error;
  const message = 'The server cannot be reached. Check the connection, and try again.';
  throw new ApiError(message, 0, undefined, undefined, error.message);
}
