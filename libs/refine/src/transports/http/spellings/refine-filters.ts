import { badQuery, pastLimit, quoted } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import type { FilterInput } from '../../../contract/query-input.js';
import { suggest } from '../../../contract/suggest.js';
import { isObject } from '../../../contract/values.js';

/** Refine gives a group a `key`, so that its hooks can find it again. */
const KEYS = ['field', 'operator', 'value', 'key'];

/** Translates Refine's filter array, already parsed from JSON. The results combine with AND. */
export function refineFilters(filters: unknown, source: string, limits: Limits, depth = 0): FilterInput[] {
  if (!Array.isArray(filters)) {
    throw badQuery(source, `must be a list of {"field", "operator", "value"}, not ${quoted(filters)}`);
  }
  if (depth > limits.filterDepth) throw pastLimit(`${source}: groups inside groups`, 'filterDepth', limits);
  return filters.map((filter, index) => refineFilter(filter, `${source}[${index}]`, limits, depth));
}

function refineFilter(filter: unknown, source: string, limits: Limits, depth: number): FilterInput {
  if (!isObject(filter)) throw badQuery(source, `must be {"field", "operator", "value"}, not ${quoted(filter)}`);
  const odd = Object.keys(filter).find((key) => !KEYS.includes(key));
  if (odd !== undefined) throw badQuery(source, `has the unknown key ${quoted(odd)}.${suggest(odd, KEYS)}`);
  const { field, operator, value } = filter;
  if (typeof operator !== 'string') throw badQuery(source, 'needs an "operator", such as "eq"');
  const members = (): FilterInput[] =>
    refineFilters(isObject(value) ? [value] : value, `${source}.value`, limits, depth + 1);

  if (operator === 'and' || operator === 'or' || operator === 'not') {
    if (field !== undefined) throw badQuery(source, `"${operator}" takes no "field". Put it in the filters of "value"`);
    return operator === 'not' ? { kind: 'not', filter: allOf(members()) } : { kind: operator, filters: members() };
  }
  if (typeof field !== 'string') throw badQuery(source, 'needs a "field"');
  if (operator === 'some' || operator === 'none' || operator === 'every') {
    return { kind: operator, field, filter: allOf(members()), source };
  }
  const testsNull = operator === 'null' || operator === 'nnull';
  if (value === undefined && !testsNull) throw badQuery(source, 'needs a "value"');
  return { kind: 'test', field, operator, value: testsNull ? (value ?? true) : value, source };
}

export function allOf(filters: FilterInput[]): FilterInput {
  return filters.length === 1 ? filters[0]! : { kind: 'and', filters };
}
