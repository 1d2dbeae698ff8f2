import type { MetaQuery } from '@refinedev/core';
import { browser } from './options.js';
import type { RequestMeta } from './query.js';

/** `RequestMeta`, and what React Query adds to it for a read. */
export type Meta = RequestMeta & { signal?: AbortSignal; queryKey?: readonly unknown[] };

const TEXT_OPTIONS = ['include', 'fields', 'scopes', 'preloads', 'q', 'deleted', 'method', 'query', 'headers'] as const;

/**
 * What the app's code has put in `meta`. Refine hands over `{ ...resource.meta, ...pageParameters, ...hook.meta }`, and
 * a link must not decide what a request does.
 */
export function ownMeta(given: MetaQuery | undefined, writing = false): Meta {
  const meta = (given ?? {}) as Meta;
  // A URL holds only text, so it cannot spell a boolean, an `AbortSignal` or a query key, which has an object in it.
  const own: Meta = {
    purge: meta.purge === true || undefined,
    can: meta.can === true || undefined,
    cursor: typeof meta.cursor === 'boolean' ? meta.cursor : undefined,
    signal: meta.signal instanceof AbortSignal ? meta.signal : undefined,
    queryKey: isText(meta.queryKey) ? undefined : meta.queryKey,
  };
  for (const name of TEXT_OPTIONS) {
    const value = meta[name];
    const hasWrongShape = (name === 'query' || name === 'headers') && typeof value !== 'object';
    if (hasWrongShape || (isText(value) && isFromPage(meta, name, writing))) continue;
    Object.assign(own, { [name]: value });
  }
  return own;
}

function isFromPage(meta: Meta, name: keyof RequestMeta, writing: boolean): boolean {
  // Refine's routers end the page's parameters with `to`, so only the resource's and the page's names precede it.
  const names = Object.keys(meta);
  const end = names.indexOf('to');
  // The key of a read holds the hook's own `meta`, unless a hook around it has merged the page's parameters in.
  const inKey = meta.queryKey?.at(-1);
  if (end >= 0 && inKey instanceof Object && !Array.isArray(inKey) && name in inKey && !('to' in inKey)) return false;

  const inUrl = pageValuesOf(name);
  if (inUrl?.length) return leavesOf(meta[name]).every((leaf) => inUrl.includes(leaf as string));
  // A router may keep its URL in memory, and an undoable write is sent after its page has been left.
  const mayBeUnseen = !inUrl || (writing && (name === 'method' || name === 'query'));
  return mayBeUnseen && names.indexOf(name) < end;
}

/** The values of `name` and `name[…]` in the page's query string, or in that of its hash. Nothing outside a browser. */
function pageValuesOf(name: string): string[] | undefined {
  if (!browser.location) return undefined;
  const { search, hash } = new URL(browser.location.href);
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

function leavesOf(value: unknown): unknown[] {
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(leavesOf) : [value];
}

function isText(value: unknown): boolean {
  return leavesOf(value).every((leaf) => typeof leaf === 'string');
}
