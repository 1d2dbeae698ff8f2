import { badQuery, quoted } from '../../../contract/errors.js';
import type { FilterInput, SortInput } from '../../../contract/query-input.js';
import type { Parameter } from '../parameters.js';
import { textTest } from './field-filters.js';
import { readFields } from './includes.js';
import { plainEqualities, readFilter, SHARED } from './native.js';
import { grouped, operatorFilters, searchFilters } from './nestjsx-search.js';
import { readLimit, readOffset, readPage, setting, tableOf, together } from './reading.js';
import type { Grammar, Readers, Reading } from './reading.js';
import { flag, isDescending, isListItem, itemOf, jsonOf, namesOf } from './values.js';

const TAKES_LIST = new Set(['$in', '$notin', '$inL', '$notinL', '$between', '$contArr', '$intersectsArr']);

const NESTJSX_NAMES: Readers = {
  s(parameters, reading) {
    for (const parameter of parameters) {
      const search = jsonOf(parameter, reading.context.resource.limits);
      const filters = searchFilters(search, { reading, source: parameter.source, depth: 0, required: true });
      reading.query.filters.push(...grouped('and', filters));
    }
  },
  ...together(['filter', 'or'], readConditions),
  join(parameters, { query }) {
    for (const parameter of parameters) {
      const { source } = parameter;
      const [path = '', fields, extra] = itemOf(parameter).split('||');
      if (extra !== undefined) throw badQuery(source, 'must be written as relation or relation||field,field');
      query.includes.push(
        fields ? { path, source, fields: namesOf({ ...parameter, value: fields }) } : { path, source },
      );
    }
  },
  sort: (parameters, reading) => reading.sortBy(parameters.map(sortOf)),
  page: readPage,
  offset: readOffset,
  limit: readLimit,
  per_page: readLimit,
  select: readFields,
  include_deleted: setting('deleted', (parameter) => (flag(parameter) ? 'include' : undefined)),
  cache: () => undefined,
};

export const NESTJSX_CRUD: Grammar = {
  reserved: tableOf(SHARED, NESTJSX_NAMES),
  yielding: tableOf(),
  finish(reading) {
    const { query } = reading;
    for (const filter of plainEqualities(reading)) query.filters.push(filter);
    if (!reading.paged) query.unpaged = true;
    if (query.page === undefined || query.offset === undefined) return;
    // The provider sends both.
    const start = (query.page - 1) * (query.limit ?? reading.context.resource.pageSize);
    if (query.offset !== start) throw badQuery('offset', `contradicts page, which starts at ${start}`);
    query.offset = undefined;
  },
};

/** With both parameters, all of `filter` or all of `or` must hold. `or` alone needs one of its conditions. */
function readConditions(reading: Reading): void {
  const [filter = [], or = []] = [reading.take('filter'), reading.take('or')];
  readFilter(
    filter.filter((parameter) => !isListItem(parameter)),
    reading,
  );
  const all = filter.filter(isListItem).flatMap((parameter) => conditionOf(parameter, reading, or.length === 0));
  const others = or.flatMap((parameter) => conditionOf(parameter, reading, false));
  const choices = all.length > 0 ? [...grouped('and', all), ...grouped('and', others)] : others;
  reading.query.filters.push(...grouped('or', choices));
}

/** `field||$operator||value`. */
function conditionOf(parameter: Parameter, reading: Reading, required: boolean): FilterInput[] {
  const { source } = parameter;
  const [field, written, ...rest] = itemOf(parameter).split('||');
  if (!field || !written) throw badQuery(source, `must be field||$operator||value, not ${quoted(parameter.value)}`);
  const operator = written.startsWith('$') ? written : `$${written}`;
  const text = rest.join('||');
  const value = TAKES_LIST.has(operator) ? text.split(',').filter(Boolean) : text;
  // This is getMany, where no ids mean no rows.
  if (field === 'id' && operator === '$in') return [textTest(field, 'in', value, source)];
  return operatorFilters(field, operator, value, { reading, source, depth: 0, required, literal: 'text' });
}

function sortOf(parameter: Parameter): SortInput {
  const { source } = parameter;
  const [field, direction, extra] = itemOf(parameter).split(',');
  if (!field || !direction || extra !== undefined) throw badQuery(source, 'must be written as field,ASC or field,DESC');
  return { field, descending: isDescending(source, direction), source };
}
