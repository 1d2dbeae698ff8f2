import type { Parameters } from '../api.js';
import { stringifyJson } from '../json.js';
import { parametersOf, readParameters, type RequestMeta } from '../query.js';

/** One of Refine's filters, which the server reads as JSON. */
interface Filter {
  field?: string;
  operator: string;
  value: unknown;
}

type Names = string | readonly string[];
type Values = Readonly<Record<string, unknown>>;

/** The options of every typed call, once the compiler has checked them. */
export interface QueryOptions {
  where?: object;
  q?: string;
  sort?: Names;
  include?: readonly string[] | Values;
  fields?: readonly string[];
  scopes?: readonly string[] | Values;
  preloads?: readonly string[] | Values;
  deleted?: 'include' | 'only';
  can?: boolean;
  having?: Values;
  /** Any other is a parameter of the same name. */
  [name: string]: unknown;
}

const OPERATOR = /^(n?(ina?|null|between|match|(contains|startswith|endswith)s?)|(eq|ne)s?|ieq|[lg]te?|containsi)$/;
const QUANTIFIER = /^(some|none|every)$/;

export function queryParameters(options: QueryOptions): Parameters {
  const { where = {}, sort = [], include, fields, scopes, preloads, deleted, can, q, having = {}, ...others } = options;
  const filters = filtersOf(where);
  const meta = { include: withEmptyLists(include), fields, scopes, preloads, deleted, can } as RequestMeta;
  return [
    ...parametersOf({
      filters: filters.length > 0 ? stringifyJson(filters) : undefined,
      q: q || undefined,
      sort: [sort].flat().join(',') || undefined,
      having: mapValues(having, (tests) => mapValues(tests as object, (bounds) => [bounds].flat().join(','))),
      ...others,
    }),
    ...readParameters(meta),
  ];
}

function filtersOf(where: object): Filter[] {
  return definedEntries(where).flatMap(([key, value]): Filter[] => {
    if (key === 'and' || key === 'or') return [{ operator: key, value: (value as object[]).map(allOf) }];
    if (key === 'not') return [{ operator: key, value: filtersOf(value as object) }];
    return testsOf(key.replace(/^\./, ''), value);
  });
}

function allOf(where: object): Filter {
  const filters = filtersOf(where);
  return filters.length === 1 ? filters[0]! : { operator: 'and', value: filters };
}

/** The keys that are not operators are conditions which one related record must meet together. */
function testsOf(field: string, given: unknown): Filter[] {
  const filters: Filter[] = [];
  const nested: Record<string, unknown> = {};
  for (const [key, value] of definedEntries(comparisonsOf(given))) {
    if (OPERATOR.test(key)) filters.push({ field, operator: key, value });
    else if (QUANTIFIER.test(key)) filters.push({ field, operator: key, value: filtersOf(value as object) });
    else if (key === '_count') filters.push(...testsOf(`${field}._count`, value));
    else nested[key] = value;
  }
  const together = filtersOf(nested);
  return together.length > 0 ? [...filters, { field, operator: 'some', value: together }] : filters;
}

function comparisonsOf(given: unknown): Values {
  return isPlainObject(given) ? given : { [Array.isArray(given) ? 'in' : 'eq']: given };
}

function definedEntries(values: object): [string, unknown][] {
  return Object.entries(values).filter(([, value]) => value !== undefined);
}

/** The data provider takes an empty list for no filter. Here it matches nothing, which a URL spells as an empty value. */
function withEmptyLists(include: QueryOptions['include']): unknown {
  if (!isPlainObject(include)) return include;
  const spelled = (test: unknown): Values =>
    mapValues(comparisonsOf(test), (value) => (Array.isArray(value) && value.length === 0 ? '' : value));
  return mapValues(include, (options) =>
    isPlainObject(options) ? { ...options, filter: mapValues(options.filter ?? {}, spelled) } : options,
  );
}

function mapValues(values: object, map: (value: unknown) => unknown): Record<string, unknown> {
  return Object.fromEntries(definedEntries(values).map(([key, value]) => [key, map(value)]));
}

/** By its tag, as a test runner may make the caller's objects in another realm. */
function isPlainObject(value: unknown): value is Values {
  return Object.prototype.toString.call(value) === '[object Object]' && !('toJSON' in (value as object));
}
