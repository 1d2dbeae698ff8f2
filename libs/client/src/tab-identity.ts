import type { ApiMetadata } from './metadata.js';
import { browser, type ProviderOptions, type RestartReason } from './options.js';

/** The answer to the question who some credentials stand for. */
interface Check {
  authorization: string | null;
  expiresAt: number;
  /** Set if the server could not tell, which then is the answer to the request too. */
  failure: Promise<Response | undefined>;
}

/** A cookie can change unseen, so only the reads of one page share a check of it. */
const COOKIE_CHECK_MS = 1_000;
/** Lets Refine go to its next page first. */
const RELOAD_DELAY_MS = 50;
const SIGN_IN_ROUTE = /^auth\/(login|refresh|logout|challenge)\b/;

/**
 * Ties a tab to the first user that it meets. Tokens and cookies are shared by all tabs, so whenever they may have
 * changed, it asks the server whose they are before it sends anything with them.
 */
export class TabIdentity {
  readonly #channel?: InstanceType<NonNullable<typeof browser.BroadcastChannel>>;
  #key?: string;
  /** The latest header that the server has taken for that user's. */
  #authorization?: string | null;
  #features?: ApiMetadata['features'];
  #check?: Check;
  #hasEnded = false;
  #isRestarting = false;

  /** `forget` drops what the client holds of a user, and is given the header that they last used. */
  constructor(
    private readonly options: ProviderOptions,
    private readonly forget: (authorization?: string | null) => void,
  ) {
    if (!browser.document || !browser.BroadcastChannel) return;
    this.#channel = new browser.BroadcastChannel(`nestjs-refine:${options.apiUrl}`);
    this.#channel.addEventListener('message', ({ data: key }) => {
      if (key === this.#key) void this.#restart('signed-out');
    });
  }

  /** Whether the tab has a user. */
  get isBound(): boolean {
    return this.#key !== undefined;
  }

  /** Stands between the API and `fetch`. */
  readonly fetch = async (url: string, init: RequestInit): Promise<Response> => {
    const { fetch: send = fetch, apiUrl, startAfresh, onSessionChange } = this.options;
    // On a server, the same providers may serve many users.
    if (!browser.document && !startAfresh) return send(url, init);
    const base = new URL(apiUrl.replace(/\/*$/, '/'), browser.location?.href);
    const route = url.replace(base.href, '');
    if (new URL(url).origin !== base.origin || SIGN_IN_ROUTE.test(route)) return send(url, init);

    const { isBound } = this;
    const { failure } = this.#checkFor(base, init);
    const failed = isBound && !this.#isRestarting && (await failure);
    if (this.#isRestarting) return refusal(409, 'identity_changed', 'The user of this tab has changed. Reload it');
    if (failed) return failed.clone();
    // An app with a sign-in of its own may go on as a stranger.
    if (this.#hasEnded && route !== '_meta' && (this.#features?.login || onSessionChange))
      return refusal(401, 'session_ended', 'Your session has ended. Sign in again');
    return send(url, init);
  };

  /** Ends the session and starts afresh. If the user has chosen that, so do their other tabs. */
  async signOut(endSession: () => Promise<void>, isChosen: boolean): Promise<void> {
    const ending = endSession();
    if (this.#key && isChosen) this.#channel?.postMessage(this.#key);
    void this.#restart('signed-out', ending);
    await ending;
  }

  /** Refuses every request until the app has let go of its user's records. */
  async #restart(reason: RestartReason, after?: Promise<void>): Promise<void> {
    if (!this.isBound || this.#isRestarting) return;
    this.#isRestarting = true;
    this.forget(this.#authorization);
    await after;
    const { startAfresh } = this.options;
    if (!startAfresh) return void setTimeout(() => browser.location?.reload(), RELOAD_DELAY_MS);
    await startAfresh(reason);
    this.#key = this.#check = undefined;
    this.#hasEnded = this.#isRestarting = false;
  }

  #checkFor(base: URL, { method = 'GET', headers: given, credentials }: RequestInit): Check {
    const headers = new Headers(given);
    const authorization = headers.get('Authorization');
    const held = this.#check;
    const mayShare = authorization !== null || method.toUpperCase() === 'GET';
    if (held && this.#features?.auth === false) return held;
    if (held?.authorization === authorization && mayShare && Date.now() < held.expiresAt) return held;

    for (const [name] of new Headers(given)) if (/^(content-|if-|range$|idempotency-)/.test(name)) headers.delete(name);
    headers.set('Accept', `application/json${/;[^,]*/.exec(headers.get('Accept') ?? '')?.[0] ?? ''}`);
    const check: Check = {
      authorization,
      expiresAt: authorization ? Infinity : Date.now() + COOKIE_CHECK_MS,
      failure: this.#ask(`${base.href}_meta?resources=false`, { headers, credentials }, () => this.#check === check),
    };
    const expire = (): number => (check.expiresAt = 0);
    check.failure.then((failed) => failed && expire(), expire);
    return (this.#check = check);
  }

  async #ask(
    url: string,
    init: RequestInit & { headers: Headers },
    isLatest: () => boolean,
  ): Promise<Response | undefined> {
    const { fetch: send = fetch, onSessionChange } = this.options;
    const response = await send(url, init);
    // A token that has expired may yet be renewed.
    if (response.status >= 429 || (response.status === 401 && init.headers.has('Authorization'))) return response;
    const { caller, features = this.#features } = (response.ok ? await response.json() : {}) as Partial<ApiMetadata>;
    this.#features = features;
    this.#key ??= caller?.key;
    if (caller && caller.key === this.#key) this.#authorization = init.headers.get('Authorization');
    if (caller && caller.key !== this.#key) void this.#restart('replaced');
    else if (this.isBound && this.#hasEnded !== !caller && isLatest()) {
      this.#hasEnded = !caller;
      onSessionChange?.(caller ? 'resumed' : 'ended');
    }
    return undefined;
  }
}

function refusal(statusCode: number, code: string, message: string): Response {
  return Response.json({ statusCode, code, message }, { status: statusCode });
}
