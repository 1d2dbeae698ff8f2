import { inspect } from 'node:util';
import type { RefineRequest } from './rule.js';

const HIDDEN = '[hidden]';
const SECRET_NAME = /pass(word|phrase|wd|code)|secret|token|credential|authorization|api[-_]?key|signature/i;
const JWT = /\beyJ[\w-]+\.[\w-]+\.[\w-]*/g;
/** Anything shorter would be found all over a stack. */
const SHORTEST_SECRET = 4;
/** Where database drivers put a failed statement and the row that it wrote. */
const STATEMENT_PARTS = [
  'detail',
  'where',
  'internalQuery',
  'query',
  'sql',
  'params',
  'errInfo',
  'keyValue',
  'errorResponse',
];
/** MySQL and MongoDB put a duplicate value into the message, and MikroORM adds the whole query to those of MongoDB. */
const VALUES_IN_MESSAGE =
  /(?<=Duplicate entry ').*(?=' for key)|(?<=dup key: ).*|(?<=Query: )db\.getCollection[^]*?(?=\n\s+at |$)/g;
/** Filters go by these, so a caller must not be able to blank them with a cookie. */
const LABELS = ['name', 'code', 'requestId'];
const DEEPEST_CAUSE = 5;

/**
 * Takes a request's credentials, and the values of a failed statement, out of an error. The error itself is changed,
 * because the app's exception filters must still get it, and they or Nest will log it.
 */
export function conceal(error: unknown, request: RefineRequest | undefined): unknown {
  const secrets = request ? secretsOf(request) : [];
  const hide = (text: string): string =>
    secrets
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
      .replace(JWT, HIDDEN)
      .replace(VALUES_IN_MESSAGE, HIDDEN);
  if (!(error instanceof Error)) return hide(typeof error === 'string' ? error : inspect(error));

  let link: unknown = error;
  for (let depth = 0; link instanceof Error && depth < DEEPEST_CAUSE; depth++, link = link.cause) rewrite(link, hide);
  // What it merely refers to is not ours to change, such as the headers of a request that a hook made.
  const shown = hide(inspect(error, { depth: 3 }));
  Reflect.defineProperty(error, inspect.custom, { value: () => shown, configurable: true });
  return error;
}

function rewrite(error: Error, hide: (text: string) => string): void {
  const parts = error as unknown as Record<string, unknown>;
  const isFromDatabase = 'severity' in error || 'sqlState' in error || 'errorResponse' in error;
  // MikroORM appends PostgreSQL's detail to the message.
  const detail = isFromDatabase && typeof parts.detail === 'string' && parts.detail;
  for (const name of Object.getOwnPropertyNames(error)) {
    const value = parts[name];
    if (isFromDatabase && value !== undefined && STATEMENT_PARTS.includes(name)) Reflect.set(error, name, HIDDEN);
    else if (typeof value === 'string' && !LABELS.includes(name))
      Reflect.set(error, name, hide(detail ? value.replace(detail, HIDDEN) : value));
  }
}

/** The longest come first, as one may hold another. */
function secretsOf({ headers, url, body }: RefineRequest & { body?: unknown }): string[] {
  const query = url.includes('?') ? url.slice(url.indexOf('?') + 1) : '';
  const pairs = [...new URLSearchParams(query), ...query.split('&').map((pair) => pair.split('='))];
  const found = [
    ...(headers.authorization?.split(' ').slice(1) ?? []),
    ...(headers.cookie?.split(';').map((cookie) => cookie.slice(cookie.indexOf('=') + 1)) ?? []),
    ...pairs.flatMap(([name = '', value = '']) => (SECRET_NAME.test(name) ? value : [])),
    ...secretsIn(headers),
    ...secretsIn(body),
  ];
  return [...new Set(found)].filter(({ length }) => length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length);
}

function secretsIn(value: unknown, isSecret = false): string[] {
  if (typeof value === 'string') return isSecret ? [value, JSON.stringify(value).slice(1, -1)] : [];
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => secretsIn(inner, isSecret || SECRET_NAME.test(name)));
}
