import { browser, type TokenStorage } from './options.js';

export interface Tokens {
  token: string;
  refreshToken?: string;
}

/** The tokens of the signed-in user, which all tabs share. */
export class Session {
  readonly #storage?: TokenStorage;
  readonly #listeners: (() => void)[] = [];
  #held?: Tokens;

  constructor(
    readonly key: string,
    storage?: TokenStorage,
  ) {
    try {
      // On a server, one process's storage would be shared by every visitor.
      this.#storage = storage ?? (browser.location && browser.localStorage);
    } catch {
      // The browser blocks storage, so the tokens stay in memory.
    }
    browser.addEventListener?.('storage', (event) => (event.key ?? key) === key && this.#notify());
  }

  get tokens(): Tokens | undefined {
    if (!this.#storage) return this.#held;
    try {
      return (JSON.parse(this.#storage.getItem(this.key) ?? 'null') as Tokens | null) ?? undefined;
    } catch {
      return undefined;
    }
  }

  set tokens(given: Tokens | undefined) {
    if (!given && !this.tokens) return;
    this.#held = given && { token: given.token, refreshToken: given.refreshToken };
    if (given) this.#storage?.setItem(this.key, JSON.stringify(this.#held));
    else this.#storage?.removeItem(this.key);
    this.#notify();
  }

  /** Removes the tokens, if they are still those that an `Authorization` header was made from. */
  drop(authorization?: string | null): void {
    if (authorization === `Bearer ${this.tokens?.token}`) this.tokens = undefined;
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  #notify(): void {
    for (const listener of this.#listeners) listener();
  }
}
