/** The part of `localStorage` that is used. */
export interface TokenStorage {
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

/** Why a tab starts afresh. */
export type RestartReason = 'signed-out' | 'replaced';

/** The options of `createProviders`. */
export interface ProviderOptions {
  /** Where the resources are served in the native dialect, such as `https://example.com/api` or `/api`. */
  apiUrl: string;
  /** Gives the token, when something other than the module's own sign-in issues it. */
  getToken?: () => string | null | undefined | Promise<string | null | undefined>;
  /** Sent with every request to the API. */
  headers?: Record<string, string> | (() => Record<string, string> | Promise<Record<string, string>>);
  /** `include` sends cookies to an API on another origin. */
  credentials?: 'include' | 'omit' | 'same-origin';
  /** Where the tokens are kept. `localStorage` by default, and memory where there is none. */
  storage?: TokenStorage;
  /** The app's sign-in page. `/login` by default. */
  loginPath?: string;
  /**
   * Runs when the tab's user has signed out, in any tab, or another has signed in. It must drop all that the app holds
   * of that user, and requests are refused until it has. By default the page is reloaded.
   */
  startAfresh?: (reason: RestartReason) => void | Promise<void>;
  /** Hears that the session has ended without a sign-out, and that the same user is back. */
  onSessionChange?: (state: 'ended' | 'resumed') => void;
  /** Stands in for the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

/** What a browser has, and a server that renders the app may not. */
export const browser = globalThis as unknown as {
  localStorage?: TokenStorage;
  document?: object;
  location?: { href: string; reload(): void };
  BroadcastChannel?: new (name: string) => {
    postMessage(message: string): void;
    addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void;
  };
  navigator?: { locks?: { request<T>(name: string, work: () => Promise<T>): Promise<T> } };
  addEventListener?(type: 'storage', listener: (event: { key: string | null }) => void): void;
};
