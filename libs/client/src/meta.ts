import type { MetaQuery } from '@refinedev/core';
import type { PageParameters } from './page-parameters.js';
import type { RequestMeta } from './query.js';

/** `RequestMeta`, and what React Query adds to it for a read. */
export type Meta = RequestMeta & { signal?: AbortSignal; queryKey?: readonly unknown[] };

const OBJECT_OPTIONS = ['query', 'headers', 'original', 'resolved'] as const;
const TEXT_OPTIONS = ['include', 'fields', 'scopes', 'preloads', 'q', 'deleted', 'method', ...OBJECT_OPTIONS] as const;

/**
 * Marks a value of `meta` as your code's own. It is needed only where the page's URL may hold the same name and value.
 *
 * @example
 * useTable({ meta: { deleted: fromCode(searchParams.get('deleted')) } });
 */
export function fromCode<T>(value: T): { fromCode: true; value: T } {
  return { fromCode: true, value };
}

/**
 * What the app's code has put in `meta`. Refine hands over `{ ...resource.meta, ...pageParameters, ...hook.meta }`, and
 * a link must not decide what a request does.
 */
export function ownMeta(given: MetaQuery | undefined, pages: PageParameters, writing = false): Meta {
  const meta = (given ?? {}) as Meta;
  pages.note();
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
    const marked = value as Partial<ReturnType<typeof fromCode>> | undefined;
    const hasWrongShape = OBJECT_OPTIONS.some((option) => option === name) && typeof value !== 'object';
    if (hasWrongShape || (isText(value) && isFromPage(meta, name, pages, writing))) continue;
    Object.assign(own, { [name]: (marked?.fromCode === true ? marked.value : value) ?? undefined });
  }
  return own;
}

function isFromPage(meta: Meta, name: keyof RequestMeta, pages: PageParameters, writing: boolean): boolean {
  // Refine's routers end the page's parameters with `to`, so only the resource's and the page's names precede it.
  const names = Object.keys(meta);
  const precedesEnd = names.indexOf(name) < names.indexOf('to');
  // The key of a read holds the hook's own `meta`, unless a hook around it has merged the page's parameters in.
  const key = meta.queryKey?.at(-1);
  if ('to' in meta && key instanceof Object && !Array.isArray(key) && name in key && !('to' in key)) return false;

  const isInUrl = pages.has(name);
  if (!writing && !precedesEnd && !isInUrl) return false;
  if (pages.had(name, leavesOf(meta[name]))) return true;
  // A router may keep its URL in memory, and a form's page may have been left before it made any request.
  return precedesEnd && (isInUrl === undefined || (!isInUrl && writing && (name === 'method' || name === 'query')));
}

function leavesOf(value: unknown): unknown[] {
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(leavesOf) : [value];
}

function isText(value: unknown): boolean {
  return leavesOf(value).every((leaf) => typeof leaf === 'string');
}
