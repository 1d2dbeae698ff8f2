import { badQuery, quoted } from '../../../contract/errors.js';
import type { IncludeInput } from '../../../contract/query-input.js';
import { suggest } from '../../../contract/suggest.js';
import { groupBy } from '../../../contract/values.js';
import type { Parameter } from '../parameters.js';
import { bracketFilters } from './field-filters.js';
import type { Reader } from './reading.js';
import { pairedSort } from './sorts.js';
import { inside, isListItem, namesOf, single, wholeNumber } from './values.js';

const OPTIONS = ['filter', 'sort', 'order', 'limit', 'fields'];

/** `author,comments.author`. */
export const readIncludePaths: Reader = (parameters, { query }) => {
  for (const parameter of parameters) {
    for (const path of namesOf(parameter)) query.includes.push({ path, source: parameter.source });
  }
};

/** Paths, and `include[comments][limit]=3`. */
export const readIncludes: Reader = (parameters, reading) => {
  for (const [path, group] of groupBy(parameters, (parameter) => (isListItem(parameter) ? null : parameter.keys[0]!))) {
    if (path === null) readIncludePaths(group, reading);
    else reading.query.includes.push(includeWithOptions(path, group));
  }
};

function includeWithOptions(path: string, parameters: readonly Parameter[]): IncludeInput {
  for (const { source, keys } of parameters) {
    const option = keys[1];
    if (option === undefined) throw badQuery(source, `needs an option. Write include=${path} or ${source}[limit]=3`);
    if (!OPTIONS.includes(option))
      throw badQuery(source, `unknown option ${quoted(option)}.${suggest(option, OPTIONS)}`);
  }
  const options = groupBy(
    parameters.map((parameter) => inside(parameter, 2)),
    ({ name }) => name,
  );
  const include: IncludeInput = { path, source: `include[${path}]` };
  const [filter, sort, order, limit, fields] = OPTIONS.map((option) => options.get(option));
  if (filter) include.filters = bracketFilters(filter);
  if (sort ?? order) include.sort = pairedSort(sort, order, `include[${path}][sort]`);
  if (limit) include.limit = wholeNumber(single(limit), 0);
  if (fields) include.fields = fields.flatMap(namesOf);
  return include;
}

export const readFields: Reader = (parameters, reading) => {
  const fields = parameters.flatMap(namesOf);
  if (fields.length > 0) reading.set('fields', fields, parameters[0]!.source);
};
