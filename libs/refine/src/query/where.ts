import { badQuery } from '../contract/errors.js';
import { OPERATORS } from '../contract/operators.js';
import type { FilterInput, IncludeInput, SortInput } from '../contract/query-input.js';
import type { Condition } from '../contract/query.js';
import type { Resource } from '../contract/resource.js';
import { isObject, isPlainObject, toArray } from '../contract/values.js';
import type { IncludeOptions, Where } from '../contract/where.js';
import { COUNT_KEY } from '../resource/counts.js';
import { refusingCounts } from './counts.js';
import { resolveFilters } from './resolve-filter.js';
import { AUTHOR, Resolver } from './resolver.js';

const OPERATOR_NAMES: ReadonlySet<string> = new Set(OPERATORS);
const NO_ROWS: FilterInput = { kind: 'or', filters: [] };

/** Leaving out an `undefined` would widen the condition, so one anywhere makes all of it match nothing. */
export function holdsUndefined(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsUndefined);
  return isPlainObject(value) ? Object.values(value).some(holdsUndefined) : value === undefined;
}

/** The condition of a rule or an option. A value that does not fit its field matches nothing. */
export function conditionOf(resource: Resource, where: Where): Condition {
  const resolver = new Resolver(AUTHOR, resource.limits, 'UTC', true);
  return refusingCounts(resolveFilters(resolver, resource, [filterOf(resource, where)]));
}

/** Translates the typed spelling that code uses. */
export function filterOf(resource: Resource, where: Where): FilterInput {
  return holdsUndefined(where) ? NO_ROWS : translate(resource, where, '');
}

function translate(resource: Resource, where: Where, prefix: string): FilterInput {
  if (!isObject(where)) throw badQuery('where', 'a condition must be an object');
  const filters = Object.entries(where).map(([key, value]): FilterInput => {
    if (key === 'and' || key === 'or') {
      if (!Array.isArray(value)) throw badQuery('where', `"${key}" takes a list of conditions`);
      return { kind: key, filters: (value as Where[]).map((member) => translate(resource, member, prefix)) };
    }
    if (key === 'not') return { kind: 'not', filter: translate(resource, value as Where, prefix) };
    return translateProperty(resource, prefix + key, value);
  });
  return filters.length === 1 ? filters[0]! : { kind: 'and', filters };
}

function translateProperty(resource: Resource, field: string, value: unknown): FilterInput {
  const source = `where.${field}`;
  const target = targetOf(resource, field);
  const test = (operator: string, given: unknown): FilterInput => ({
    kind: 'test',
    field,
    operator,
    value: target ? idsOf(given) : given,
    source,
  });
  if (!isPlainObject(value)) return test(Array.isArray(value) ? 'in' : 'eq', value);
  const filters: FilterInput[] = [];
  const nested: Where = {};
  for (const [key, inner] of Object.entries(value)) {
    if (OPERATOR_NAMES.has(key) && !target?.byProperty.has(key)) filters.push(test(key, inner));
    else if (target && (key === 'some' || key === 'none' || key === 'every'))
      filters.push({ kind: key, field, filter: translate(target, inner as Where, ''), source });
    else if (key === COUNT_KEY && target && !target.byProperty.has(key))
      filters.push(translateProperty(resource, `${field}.${key}`, inner));
    else nested[key] = inner;
  }
  if (filters.length === 0 || Object.keys(nested).length > 0) {
    if (target) filters.push({ kind: 'some', field, filter: translate(target, nested, ''), source });
    // An empty object says nothing of a value, and is refused as a value of the wrong type.
    else filters.push(Object.keys(nested).length > 0 ? translate(resource, nested, `${field}.`) : test('eq', value));
  }
  return filters.length === 1 ? filters[0]! : { kind: 'and', filters };
}

/** An entity stands for its id. */
function idsOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(idsOf);
  return isObject(value) && 'id' in value ? value.id : value;
}

function targetOf(start: Resource, path: string): Resource | undefined {
  return path.split('.').reduce<Resource | undefined>((resource, property) => {
    const member = resource?.byProperty.get(property);
    return member?.kind === 'relation' ? member.target : undefined;
  }, start);
}

/** Translates keys such as `-views`. */
export function sortOf(keys: string | readonly string[] | undefined): SortInput[] {
  return toArray(keys)
    .flatMap((key) => key.split(','))
    .map((key) => ({ field: key.replace(/^-/, ''), descending: key.startsWith('-'), source: 'sort' }));
}

export function includesOf(
  resource: Resource,
  includes: readonly (string | IncludeOptions)[] = [],
  source = 'include',
): IncludeInput[] {
  return includes.map((include) => {
    const { path, where, sort, limit }: IncludeOptions = typeof include === 'string' ? { path: include } : include;
    const target = targetOf(resource, path);
    return {
      path,
      filters: where && target && [filterOf(target, where)],
      sort: sortOf(sort),
      limit,
      source,
    };
  });
}
