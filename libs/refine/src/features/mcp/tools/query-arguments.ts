import { emptyQuery, type IncludeInput, type QueryInput } from '../../../contract/query-input.js';
import type { Resource } from '../../../contract/resource.js';
import { arrayOf, objectOf, TEXT } from '../../../contract/schema.js';
import { isObject, type Row } from '../../../contract/values.js';
import { sortOf } from '../../core-api.js';
import { refineFilters } from '../../http-api.js';
import { choice, flag, names, optional, readArguments, required, schemaOf } from './arguments.js';
import { text, type ValuesOf, wholeNumber } from './arguments.js';

const filters = optional<unknown[]>(
  arrayOf(objectOf({ field: TEXT, operator: TEXT, value: { description: 'Any JSON value.' } }, ['operator'])),
  'a list, as in [{"field": "status", "operator": "eq", "value": "open"}]',
  Array.isArray,
);

const scopes = optional<Record<string, Row>>(
  { type: 'object', additionalProperties: { type: 'object' } },
  'parameters by scope, as in {"recent": {}}',
  (value) => isObject(value) && Object.values(value).every(isObject),
);

export const SORT = names('Fields, with "-" in front for descending: ["-createdAt", "author.name"].');

const INCLUDE_OPTIONS = {
  path: required(text('The relation.')),
  filters: filters('Keeps only some of the related records.'),
  sort: names('Orders them.'),
  limit: wholeNumber('Keeps the first ones for each record.'),
  fields: names('Their fields to give.'),
};

const includes = optional<(string | Row)[]>(
  arrayOf({ anyOf: [TEXT, schemaOf(INCLUDE_OPTIONS)] }),
  'a list of relations, as in ["author"]',
  (value) => Array.isArray(value) && value.every((item) => typeof item === 'string' || isObject(item)),
);

/** Which records a tool is about. */
export const FILTERING = {
  filters: filters(
    'Conditions that must all hold, as in {"field": "author.name", "operator": "contains", "value": "ann"}. ' +
      'An `n` in front negates an operator, and an `s` at its end makes case count. `ina` finds lists that hold all the values. ' +
      '`in` and `between` take a list. The operators `and`, `or` and `not` take no field, and a list of conditions. ' +
      '`some`, `none` and `every` take a to-many relation, and a list of conditions on its records.',
  ),
  search: text('Words to find in the searchable fields.'),
  scopes: scopes('Named filters of the resource, each with its parameters.'),
  deleted: choice(['include', 'only'], 'Looks in the trash, if the resource has one.'),
  timeZone: text('The zone of days and periods, such as Europe/Paris. UTC by default.'),
};

/** What an answer shows of each record. */
export const SELECTION = {
  fields: names('Gives only these fields. "author.name" reaches into a relation, and "comments._count" counts one.'),
  include: includes('Relations whose records to add, such as "author" or "comments.author".'),
  depth: wholeNumber('How many levels to include of a relation to the same resource.'),
  can: flag('Adds `_can` to each record: what this user may do with it.'),
};

/** Translates those arguments, of which a tool may have only some. */
export function queryOf(
  { limits }: Resource,
  values: Partial<ValuesOf<typeof FILTERING & typeof SELECTION>>,
): QueryInput {
  const { search, deleted, timeZone, fields, depth, can } = values;
  const includeOf = (include: string | Row, index: number): IncludeInput => {
    const source = `include[${index}]`;
    if (typeof include === 'string') return { path: include, source };
    const options = readArguments(INCLUDE_OPTIONS, include, `${source}.`);
    return {
      ...options,
      filters: options.filters && refineFilters(options.filters, `${source}.filters`, limits),
      sort: options.sort && sortOf(options.sort),
      source,
    };
  };
  return {
    ...emptyQuery(),
    filters: refineFilters(values.filters ?? [], 'filters', limits),
    scopes: Object.entries(values.scopes ?? {}).map(([name, params]) => ({ name, params })),
    includes: (values.include ?? []).map(includeOf),
    search: search?.trim() ? search : undefined,
    fields: fields?.length ? fields : undefined,
    deleted,
    timeZone,
    depth,
    can,
    sources: { search: 'search', timeZone: 'timeZone' },
  };
}
