/** The part of `localStorage` that is used. */
export interface TokenStorage {
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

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
  /** Stands in for the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

/** What a browser has, and a server that renders the app may not. */
export const browser = globalThis as {
  localStorage?: TokenStorage;
  location?: { href: string };
  navigator?: { locks?: { request<T>(name: string, work: () => Promise<T>): Promise<T> } };
  addEventListener?(type: 'storage', listener: (event: { key: string | null }) => void): void;
};
