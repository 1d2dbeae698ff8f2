import { GraphQLEnumType, type GraphQLFieldConfigArgumentMap, type GraphQLInputObjectType } from 'graphql';
import type { Subject } from '../../core-api.js';
import { valuePathsOf } from './value-paths.js';
import { listOf, required, shared, type TypeKey, type Types } from './types.js';

/** The argument `sorting`, if there is anything to sort by. */
export function sortingArgument(types: Types, subject: Subject): GraphQLFieldConfigArgumentMap {
  const { resource } = subject;
  const paths = (): string[] => [
    ...valuePathsOf(types.members, subject, 'sort').map(({ path }) => path),
    ...types.members.countables(subject).map(({ name }) => `${name}._count`),
  ];
  if (!resource.id && paths().length === 0) return {};
  const type = sortType(types, types.keyOf(subject, 'Sort'), () =>
    types.words(types.keyOf(subject, 'SortField'), paths),
  );
  return { sorting: { type: listOf(type) } };
}

export function sortType(types: Types, key: TypeKey, fieldType: () => GraphQLEnumType): GraphQLInputObjectType {
  const direction = types.named(
    shared('SortDirection'),
    (name) => new GraphQLEnumType({ name, values: { ASC: {}, DESC: {} } }),
  );
  return types.input(key, () => ({
    field: { type: required(fieldType()) },
    direction: { type: direction, description: '`ASC` by default.' },
  }));
}
