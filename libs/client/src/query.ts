import type { BaseKey, CrudSort } from '@refinedev/core';
import type { Parameters } from './api.js';
import type { Conflict } from './conflicts.js';
import { JsonNumber, stringifyJson } from './json.js';

/** What a hook's `meta` may hold. Each part goes only to the routes that take it. */
export interface RequestMeta {
  /** Paths of relations, or options by path: `{ comments: { limit: 3 } }`. */
  include?: string | string[] | Record<string, unknown>;
  fields?: string | string[];
  /** Names, or parameters by name: `{ popular: { min: 100 } }`. */
  scopes?: string | string[] | Record<string, unknown>;
  preloads?: string | string[] | Record<string, unknown>;
  /** Words to search for. A filter on the field `q` does the same. */
  q?: string;
  deleted?: 'include' | 'only';
  /** Adds `_can` to each record. */
  can?: boolean;
  /** Deletes for good. */
  purge?: boolean;
  /** Pages by cursor. On by default in `useInfiniteList`. */
  cursor?: boolean;
  /** `put` makes an update replace the record. */
  method?: string;
  /**
   * The record as the user was shown it, or for `useDeleteMany` the records. An update is then merged with what others
   * have saved since, or fails with a `ConflictError`. A delete is refused if the record has changed.
   */
  original?: object;
  /** The `conflicts` of a `ConflictError`, each with its `keep` set. */
  resolved?: readonly Conflict[];
  /** More query parameters. */
  query?: Record<string, unknown>;
  headers?: Record<string, string>;
}

interface Filter {
  field?: string;
  operator: string;
  value?: unknown;
}

/** Proxies commonly refuse a URL above 8 kB. */
const IDS_LENGTH = 6000;
const GROUPS = ['and', 'or', 'not', 'some', 'none', 'every'];
/** The words that are routes where an id would stand, and the segments that a URL drops. A `!` in front reaches the record. */
const ROUTE_WORD = /^!*(count|aggregate|batch|bulk|export|import|form|actions|\.{0,2})$/i;

/** A record's path below `apiUrl`, with its id escaped. */
export function pathOf(resource: string, id: string | number): string {
  const text = String(id);
  return `${resource}/${encodeURIComponent(ROUTE_WORD.test(text) ? `!${text}` : text)}`;
}

/** The parameters of as many requests as it takes to name some ids. */
export function splitIds(ids: readonly BaseKey[]): Parameters[] {
  const parts: Parameters[] = [];
  let room = 0;
  for (const id of new Set(ids.filter((given) => !isBlank(given)).map(String))) {
    const length = String(new URLSearchParams([['ids[]', id]])).length + 1;
    if (length > room) {
      parts.push([]);
      room = IDS_LENGTH;
    }
    room -= length;
    parts.at(-1)!.push(['ids[]', id]);
  }
  return parts;
}

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

/** Spells nested values with brackets. */
export function parametersOf(values: object, prefix = ''): Parameters {
  return Object.entries(values).flatMap(([key, given]: [string, unknown]): Parameters => {
    const name = prefix ? `${prefix}[${Array.isArray(values) ? '' : key}]` : key;
    if (given instanceof JsonNumber) return [[name, given.digits]];
    const value = (given as Partial<Date> | undefined)?.toJSON?.() ?? given;
    if (value === undefined || value === null) return [];
    return typeof value === 'object' ? parametersOf(value, name) : [[name, String(value as string)]];
  });
}

/** A list of names, or an object in which `true` is a name alone, and anything else its options. */
function named(parameter: string, given: RequestMeta['include']): Parameters {
  if (!given) return [];
  const entries =
    typeof given === 'string' || Array.isArray(given)
      ? [given].flat().map((name): [string, unknown] => [name, true])
      : Object.entries(given);
  return entries.flatMap(([name, value]): Parameters => {
    const options = value === true || value === false ? [] : parametersOf({ [name]: value }, parameter);
    return options.length > 0 || !value ? options : [[parameter, name]];
  });
}

/** What shapes any answer that holds records. */
export function answerParameters({ include, fields, preloads, can, query = {} }: RequestMeta): Parameters {
  return [
    ...named('include', include),
    ...named('fields', fields),
    ...named('preload', preloads),
    ...parametersOf({ can, ...query }),
  ];
}

export function readParameters(meta: RequestMeta): Parameters {
  return [
    ...answerParameters(meta),
    ...named('scope', meta.scopes),
    ...parametersOf({ deleted: meta.deleted || undefined }),
  ];
}

export function listParameters(filters: readonly Filter[] = [], sorters: readonly CrudSort[] = []): Parameters {
  const kept = withoutCleared(filters);
  const conditions = kept.filter(({ field }) => field !== 'q');
  const sort = sorters.map(({ field, order }) => (order === 'desc' ? `-${field}` : field));
  return parametersOf({
    filters: conditions.length > 0 ? stringifyJson(conditions) : undefined,
    q: kept.flatMap(({ field, value }) => (field === 'q' ? value : [])).join(' ') || undefined,
    sort: sort.join(',') || undefined,
  });
}

/** Tables keep a filter whose control has been emptied, and mean no filter by it. */
function withoutCleared(filters: readonly Filter[]): Filter[] {
  return filters.flatMap(({ field, operator, value }): Filter | Filter[] => {
    if (GROUPS.includes(operator)) {
      const members = withoutCleared([value ?? []].flat() as Filter[]);
      return members.length > 0 || field ? { field, operator, value: members } : [];
    }
    if (operator === 'null' || operator === 'nnull') return { field, operator, value: isBlank(value) || value };
    if ([value].flat().every(isBlank)) return [];
    if (/^n?between$/.test(operator) && Array.isArray(value) && value.some(isBlank)) {
      const [from, to] = value as unknown[];
      const bound = isBlank(from) ? { field, operator: 'lte', value: to } : { field, operator: 'gte', value: from };
      return operator === 'between' ? bound : { operator: 'not', value: [bound] };
    }
    return { field, operator, value: /^n?ina?$/.test(operator) ? [value].flat() : value };
  });
}
