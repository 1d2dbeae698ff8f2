import type { AggregateParameters } from '#wire';
import { badQuery } from '../../contract/errors.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import { isObject } from '../../contract/values.js';
import type { OperationInput } from '../../core/requests.js';
import { filterOf, includesOf, sortOf } from '../../query/where.js';
import type { AggregateOptions, ListOptions } from './service-types.js';

type Kind = readonly [expected: string, fits: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === 'string';
const areTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isSort = (value: unknown): boolean => value === undefined || isText(value) || areTexts(value);
const isInclude = (value: unknown): boolean =>
  isObject(value) ? isText(value.path) && isSort(value.sort) : isText(value);
const oneOf = (...choices: unknown[]): Kind => [`one of: ${choices.join(', ')}`, (value) => choices.includes(value)];

const TEXT: Kind = ['text', isText];
const NAMES: Kind = ['a list of names', areTexts];

/** A hand-written controller may pass on whatever its caller sent. The numbers are checked where they are used. */
const KINDS: Readonly<Record<string, Kind>> = {
  where: ['an object', isObject],
  search: TEXT,
  cursor: TEXT,
  timeZone: TEXT,
  fields: NAMES,
  groupBy: NAMES,
  metrics: NAMES,
  having: ['tests by metric', isObject],
  key: NAMES,
  sort: ['a name, or a list of names', isSort],
  include: ['a list of relations', (value) => Array.isArray(value) && value.every(isInclude)],
  scopes: ['parameters by scope', (value) => isObject(value) && Object.values(value).every(isObject)],
  deleted: oneOf('include', 'only'),
  total: oneOf('exact', 'estimate', 'none'),
  pagination: oneOf(true, false),
  purge: oneOf(true, false),
  fill: oneOf(true, false),
  labels: oneOf(true, false),
};

/** Gives back the options of a `ResourceService` call, unless one is of the wrong kind. */
export function checked<T extends object>(options: T): T {
  for (const [name, value] of Object.entries(options)) {
    const kind = Object.hasOwn(KINDS, name) && KINDS[name];
    if (kind && value !== undefined && !kind[1](value)) throw badQuery(name, `it must be ${kind[0]}`);
  }
  return options;
}

/** The same for the ids or the records of a batch. */
export function checkedList<T>(name: string, list: readonly T[]): readonly T[] {
  if (!Array.isArray(list)) throw badQuery(name, 'it must be a list');
  return list as readonly T[];
}

/** Translates the options of a `ResourceService` call: one more spelling of a query. */
export function queryInputOf(resource: Resource, given: object = {}): QueryInput {
  const {
    where,
    search,
    scopes = {},
    deleted,
    fields,
    include,
    sort,
    page,
    pageSize,
    cursor,
    pagination,
    total,
  } = checked(given) as ListOptions<unknown, string, string>;
  return {
    ...emptyQuery(),
    filters: where ? [filterOf(resource, where)] : [],
    scopes: Object.entries(scopes).map(([name, params]) => ({ name, params })),
    includes: includesOf(resource, include),
    fields: fields && [...fields],
    sort: sortOf(sort),
    limit: pageSize,
    unpaged: pagination === false,
    search,
    deleted,
    page,
    cursor,
    total,
  };
}

/** The same for `aggregate`, whose `sort` is about the groups. */
export function aggregateInputOf(resource: Resource, given: object): OperationInput<'aggregate'> {
  const options = checked(given) as AggregateOptions<unknown>;
  const { groupBy, metrics, having, sort = [], limit, fill, labels, timeZone, ...filters } = options;
  const query = { ...queryInputOf(resource, filters), timeZone };
  return {
    query,
    groupBy,
    metrics,
    having: having as AggregateParameters['having'],
    sort: [sort].flat(),
    limit,
    fill,
    labels,
  };
}
