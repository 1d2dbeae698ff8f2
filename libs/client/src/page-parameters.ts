import { browser } from './options.js';

const REMEMBERED_URLS = 50;

/** The query strings of the latest pages. A hook may still hold one that the address bar has since lost or rewritten. */
export class PageParameters {
  readonly #urls = new Set<string>();

  /** A link from outside is always the first page. */
  constructor() {
    this.note();
  }

  note(): void {
    if (!browser.location) return;
    this.#urls.delete(browser.location.href);
    this.#urls.add(browser.location.href);
    if (this.#urls.size > REMEMBERED_URLS) this.#urls.delete([...this.#urls][0]!);
  }

  /** Whether the page has the parameter now. Nothing outside a browser. */
  has(name: string): boolean | undefined {
    return browser.location && valuesIn(browser.location.href, name).length > 0;
  }

  /** Whether one of the pages gave the parameter all of these values. */
  had(name: string, values: readonly unknown[]): boolean {
    return [...this.#urls].some((url) => {
      const given: unknown[] = valuesIn(url, name);
      return given.length > 0 && values.every((value) => given.includes(value));
    });
  }
}

/** The values of `name` and `name[…]` in a URL's query string, and in that of its hash. */
function valuesIn(url: string, name: string): string[] {
  const { search, hash } = new URL(url);
  const pairs = `${search.slice(1)}&${/\?([^#]*)/.exec(hash)?.[1] ?? ''}`.split('&');
  // Split and decoded as by the routers' parser, qs, which differs from `URLSearchParams`.
  return pairs.flatMap((pair) => {
    const text = pair.replace(/%5B/gi, '[').replace(/%5D/gi, ']');
    const [, key = text, value = ''] = /^(.*?\])=(.*)/s.exec(text) ?? /^(.*?)=(.*)/s.exec(text) ?? [];
    return /[^[\]]+/.exec(decoded(key))?.[0] === name ? [decoded(value)] : [];
  });
}

function decoded(text: string): string {
  const spaced = text.replaceAll('+', ' ');
  try {
    return decodeURIComponent(spaced);
  } catch {
    return spaced;
  }
}
