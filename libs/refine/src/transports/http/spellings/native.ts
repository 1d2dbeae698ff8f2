import { badQuery } from '../../../contract/errors.js';
import type { FilterInput } from '../../../contract/query-input.js';
import { parseExpression } from '../../../query/expression.js';
import { bracketFilters, equality } from './field-filters.js';
import { readFields, readIncludes } from './includes.js';
import { add, readLimit, readOffset, readPage, setting, together } from './reading.js';
import type { Reader, Readers, Reading } from './reading.js';
import { refineFilters } from './refine-filters.js';
import { readPreloads, readScopes } from './scopes.js';
import { keyedSort, pairedSort } from './sorts.js';
import { choice, flag, inside, isIndex, isListItem, itemOf, jsonOf, wholeNumber } from './values.js';

export const readExpressions: Reader = (parameters, { query, context }) => {
  for (const parameter of parameters) {
    query.filters.push(parseExpression(itemOf(parameter), parameter.source, context.resource.limits));
  }
};

export const readFilter: Reader = (parameters, { query }) => {
  for (const test of bracketFilters(parameters)) query.filters.push(test);
};

const readRefineFilters: Reader = (parameters, { query, context }) => {
  const { limits } = context.resource;
  for (const parameter of parameters) {
    for (const filter of refineFilters(jsonOf(parameter, limits), parameter.source, limits)) query.filters.push(filter);
  }
};

/** `name[field]=value` is a plain filter, as refine-gin's `filters` and quickapi's `where` have it. */
function orPlainFilters(read: Reader): Reader {
  return (parameters, reading) => {
    for (const parameter of parameters) {
      const field = parameter.keys[0];
      if (field === undefined) read([parameter], reading);
      else if (isIndex(field))
        throw badQuery(parameter.source, `takes no index. Send it whole, as ${parameter.name}=…`);
      else add(reading.plain, field, inside(parameter));
    }
  };
}

export function searchFor(words: string, { query }: Reading): void {
  if (words.trim()) query.search = query.search === undefined ? words : `${query.search} ${words}`;
}

export const readDepth = setting('depth', (parameter) => wholeNumber(parameter, 1));

/** The names that every API style understands. */
export const SHARED: Readers = {
  filter: readFilter,
  filters: orPlainFilters(readRefineFilters),
  where: orPlainFilters(readExpressions),
  q: (parameters, reading) => parameters.forEach((parameter) => searchFor(itemOf(parameter), reading)),
  scope: readScopes,
  include: readIncludes,
  preload: readPreloads,
  fields: readFields,
  depth: readDepth,
  total: setting('total', ({ source, value }) => {
    if (value === 'true' || value === 'false') return value === 'true' ? 'exact' : 'none';
    return choice(source, value, ['exact', 'estimate', 'none']);
  }),
  deleted: setting('deleted', ({ source, value }) => choice(source, value, ['include', 'only'])),
  can: setting('can', flag),
  tz: setting('timeZone', ({ value }) => value ?? ''),
  _nocache: () => undefined,
};

/** The native API style's own paging and sorting. */
export const PAGING_AND_SORTING: Readers = {
  page: readPage,
  pageSize: readLimit,
  offset: readOffset,
  limit: readLimit,
  pagination: setting('unpaged', (parameter) => !flag(parameter)),
  cursor: setting('cursor', ({ value }) => value ?? ''),
  ...together(['sort', 'order'], (reading) => {
    const [sort = [], order = []] = [reading.take('sort'), reading.take('order')];
    const all = [...sort, ...order];
    reading.sortBy(all.every(isListItem) ? pairedSort(sort, order) : all.map(keyedSort));
  }),
};

export function plainEqualities({ plain }: Reading): FilterInput[] {
  return Array.from(plain, ([field, parameters]) => equality(field, parameters));
}
