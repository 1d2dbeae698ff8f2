import { getNamedType, type GraphQLInputObjectType, type GraphQLInputType } from 'graphql';
import { emptyQuery, type FilterInput, type QueryInput, type SortInput } from '../../../contract/query-input.js';
import { isObject, type Row } from '../../../contract/values.js';
import type { SelectedField } from '../documents/prepared.js';
import { bodyOf } from '../writes/bodies.js';
import { filtersOf } from './filters.js';

/** An argument. One that is null counts as left out. */
export function argumentOf<T>({ args }: SelectedField, name: string): T | undefined {
  return (args[name] ?? undefined) as T | undefined;
}

export function typeOfArgument({ definition }: SelectedField, name: string): GraphQLInputType {
  return definition.args.find((argument) => argument.name === name)!.type;
}

/** An argument that is an input object, in the API's own names. */
export function bodyArgumentOf(field: SelectedField, name: string): Row | undefined {
  const given = argumentOf(field, name);
  return given === undefined ? undefined : (bodyOf(typeOfArgument(field, name), given) as Row);
}

export function filterArgumentOf(field: SelectedField): FilterInput[] {
  const given = argumentOf(field, 'filter');
  return given ? filtersOf(getNamedType(typeOfArgument(field, 'filter')) as GraphQLInputObjectType, given) : [];
}

export function sortArgumentOf(field: SelectedField): SortInput[] {
  const terms = argumentOf<{ field: string; direction?: string }[]>(field, 'sorting') ?? [];
  return terms.map((term) => ({ field: term.field, descending: term.direction === 'DESC', source: 'sorting' }));
}

const SOURCES = { search: 'search', timeZone: 'timeZone' };

/** The query for the records that a list or an aggregate is about. */
export function narrowingOf(field: SelectedField): QueryInput {
  const query = emptyQuery();
  query.filters = filterArgumentOf(field);
  query.sources = SOURCES;
  query.search = argumentOf(field, 'search');
  query.deleted = argumentOf(field, 'deleted');
  query.timeZone = argumentOf(field, 'timeZone');
  for (const [name, given] of Object.entries(bodyArgumentOf(field, 'scopes') ?? {}))
    if (given) query.scopes.push({ name, params: isObject(given) ? given : {} });
  return query;
}
