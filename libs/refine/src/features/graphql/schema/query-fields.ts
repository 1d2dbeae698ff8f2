import {
  GraphQLBoolean,
  GraphQLEnumType,
  type GraphQLFieldConfigArgumentMap,
  GraphQLID,
  type GraphQLInputObjectType,
  GraphQLInt,
  type GraphQLObjectType,
  GraphQLString,
} from 'graphql';
import { planList } from '../reads/list.js';
import { planRecord } from '../reads/record.js';
import { input, output } from './extensions.js';
import { addField, pascalCase } from './names.js';
import type { ResourceTypes } from './resource-types.js';
import { sortingArgument } from './sort-types.js';
import { type InputFields, listOf, type OutputFields, required, shared, type Types } from './types.js';
import { shapeInputType } from './value-types.js';

/** `post(id)` and `posts`. */
export function queryFields(of: ResourceTypes): OutputFields {
  const { types, resource, names, record } = of;
  const fields: OutputFields = {};
  if (of.allows('read'))
    fields[names.one] = {
      type: record,
      args: { id: { type: required(GraphQLID) }, ...trashArgument(of) },
      extensions: output({ plan: (field) => planRecord(resource, field), holdsRecords: true }),
    };
  if (of.allows('list'))
    fields[names.many] = {
      type: required(connectionType(of)),
      args: {
        ...narrowingArguments(of),
        ...sortingArgument(types, { resource }),
        paging: {
          type: types.input(shared('OffsetPaging'), () => ({
            limit: { type: GraphQLInt },
            offset: { type: GraphQLInt },
          })),
        },
        first: { type: GraphQLInt },
        after: { type: GraphQLString },
        last: { type: GraphQLInt },
        before: { type: GraphQLString },
      },
      extensions: output({ plan: (field) => planList(resource, field) }),
    };
  return fields;
}

/** The arguments that choose records, for a list and for an aggregate. */
export function narrowingArguments(of: ResourceTypes): GraphQLFieldConfigArgumentMap {
  const { types, resource, filter } = of;
  // A `tsvector` is never shown, but exists to be searched.
  const isSearchable =
    types.members.queryables({ resource }).some(({ searchable }) => searchable) ||
    resource.fields.some(({ searchable, type }) => searchable && type === 'fulltext');
  return {
    filter: { type: filter },
    ...(isSearchable && { search: { type: GraphQLString, description: 'Each word must be in a searchable field.' } }),
    ...(resource.parameters.scopes.size > 0 && { scopes: { type: scopesType(of) } }),
    ...trashArgument(of),
    timeZone: { type: GraphQLString, description: 'Where a day starts, such as "Europe/Paris". UTC by default.' },
  };
}

function trashArgument({ types, resource }: ResourceTypes): GraphQLFieldConfigArgumentMap {
  if (!resource.softDelete) return {};
  const values = { INCLUDE: { value: 'include' }, ONLY: { value: 'only' } };
  const type = types.named(shared('Deleted'), (name) => new GraphQLEnumType({ name, values }));
  return { deleted: { type, description: 'Looks in the trash, for a caller who may restore.' } };
}

/** A scope with no parameters takes `true`. */
function scopesType({ types, resource, names }: ResourceTypes): GraphQLInputObjectType {
  return types.input(types.keyOf({ resource }, 'Scopes'), () => {
    const fields: InputFields = {};
    for (const [name, shape] of resource.parameters.scopes)
      addField(fields, name, {
        type:
          shape.fields.length > 0
            ? shapeInputType(types, `${names.One}${pascalCase(name)}Scope`, shape)
            : GraphQLBoolean,
        description: (resource.options.scopes || {})[name]?.description,
        extensions: input({ target: name }),
      });
    return fields;
  });
}

function connectionType({ types, resource, listed }: ResourceTypes): GraphQLObjectType {
  const edge = types.object(types.keyOf({ resource }, 'Edge'), () => ({
    node: { type: required(listed), extensions: output({ holdsRecords: true }) },
    cursor: { type: required(GraphQLString) },
  }));
  return types.object(types.keyOf({ resource }, 'Connection'), () => ({
    nodes: { type: required(listOf(listed)), extensions: output({ holdsRecords: true }) },
    edges: { type: required(listOf(edge)) },
    pageInfo: { type: required(pageInfoType(types)) },
    totalCount: { type: required(GraphQLInt), description: 'Counted only when it is selected.' },
  }));
}

function pageInfoType(types: Types): GraphQLObjectType {
  return types.object(shared('PageInfo'), () => ({
    hasNextPage: { type: required(GraphQLBoolean) },
    hasPreviousPage: { type: required(GraphQLBoolean) },
    startCursor: { type: GraphQLString },
    endCursor: { type: GraphQLString },
  }));
}
