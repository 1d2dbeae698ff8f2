import { badQuery, pastLimit, quoted } from '../../../contract/errors.js';
import { isJsonNumeric } from '../../../contract/json-number.js';
import type { FieldTest, FilterInput } from '../../../contract/query-input.js';
import { suggest } from '../../../contract/suggest.js';
import { isObject, toArray } from '../../../contract/values.js';
import { searchFor } from './native.js';
import type { Reading } from './reading.js';

// prettier-ignore
const OPERATORS: ReadonlyMap<string, string> = new Map(Object.entries({
  $eq: 'eq', $ne: 'ne', $gt: 'gt', $lt: 'lt', $gte: 'gte', $lte: 'lte', $in: 'in', $notin: 'nin', $between: 'between',
  $isnull: 'null', $notnull: 'nnull', $starts: 'startswiths', $ends: 'endswiths', $cont: 'containss',
  $excl: 'ncontainss', $startsL: 'startswith', $endsL: 'endswith', $contL: 'contains', $exclL: 'ncontains',
  $eqL: 'ieq', $neL: 'ieq', $inL: 'ieq', $notinL: 'ieq', $contArr: 'ina', $intersectsArr: 'in',
}));

/** Where a condition stands in a request. */
export interface SearchContext {
  readonly reading: Reading;
  readonly source: string;
  readonly depth: number;
  /** Whether every row must meet it. Only there can `q` stand. */
  readonly required: boolean;
  readonly literal?: 'text';
}

/** Translates the JSON of `s`. An empty object or group, which a cleared control leaves, gives no filter. */
export function searchFilters(search: unknown, context: SearchContext): FilterInput[] {
  if (!isObject(search)) throw badQuery(context.source, `a condition must be an object, not ${quoted(search)}`);
  return Object.entries(search).flatMap(([key, value]) => {
    if (key !== '$and' && key !== '$or' && key !== '$not') return fieldFilters(key, value, context);
    const members = toArray(value);
    const inner = deeper(context, key === '$and' || (key === '$or' && members.length === 1));
    const filters = members.flatMap((member) => grouped('and', searchFilters(member, inner)));
    return key === '$not' ? negated(grouped('and', filters)) : grouped(key === '$or' ? 'or' : 'and', filters);
  });
}

function fieldFilters(field: string, tests: unknown, context: SearchContext): FilterInput[] {
  if (!isObject(tests)) return operatorFilters(field, '$eq', tests, context);
  return Object.entries(tests).flatMap(([operator, value]) =>
    operator === '$or'
      ? grouped('or', fieldFilters(field, value, deeper(context, false)))
      : operatorFilters(field, operator, value, context),
  );
}

export function operatorFilters(field: string, name: string, value: unknown, context: SearchContext): FilterInput[] {
  const { reading, source, literal } = context;
  const operator = OPERATORS.get(name);
  if (!operator) throw badQuery(source, `unknown operator ${quoted(name)}.${suggest(name, OPERATORS.keys())}`);
  if (field === 'q' && !reading.context.names.has('q')) return search(name, value, context);
  const test: FieldTest = { kind: 'test', field, operator, value, literal, clearable: true, source };
  // Refine needs some value to keep a null filter, and any will do.
  if (operator === 'null' || operator === 'nnull') return [{ ...test, value: value !== false && value !== 'false' }];
  if (name === '$neL') return negated([test]);
  if (name !== '$inL' && name !== '$notinL') return [test];
  const any = grouped(
    'or',
    toArray(value).map((item) => ({ ...test, value: item })),
  );
  return name === '$inL' ? any : negated(any);
}

function search(operator: string, words: unknown, { reading, source, required }: SearchContext): FilterInput[] {
  if (words === null || words === '') return [];
  if (!required) throw badQuery(source, '"q" searches the whole list, so it cannot stand inside $or or $not');
  if (!['$eq', '$cont', '$contL'].includes(operator) || (typeof words !== 'string' && !isJsonNumeric(words))) {
    throw badQuery(source, '"q" takes words to search for, with $eq, $cont or $contL');
  }
  searchFor(String(words), reading);
  return [];
}

function deeper(context: SearchContext, required: boolean): SearchContext {
  const { limits } = context.reading.context.resource;
  // The provider wraps the caller's filters in a group of its own.
  if (context.depth > limits.filterDepth)
    throw pastLimit(`${context.source}: groups inside groups`, 'filterDepth', limits);
  return { ...context, depth: context.depth + 1, required: context.required && required };
}

export function grouped(kind: 'and' | 'or', filters: FilterInput[]): FilterInput[] {
  return filters.length > 1 ? [{ kind, filters }] : filters;
}

function negated(filters: FilterInput[]): FilterInput[] {
  return filters.map((filter) => ({ kind: 'not', filter }));
}
