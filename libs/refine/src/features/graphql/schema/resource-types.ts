import type { GraphQLInputObjectType, GraphQLObjectType } from 'graphql';
import type { Resource } from '../../../contract/resource.js';
import type { Permission } from '../../core-api.js';
import { filterType } from './filter-types.js';
import { namesOf, type ResourceNames } from './names.js';
import { recordType } from './record-types.js';
import type { OutputFields, Types } from './types.js';

/** What the root fields of one resource are made of, for one caller. */
export interface ResourceTypes {
  readonly types: Types;
  readonly resource: Resource;
  readonly names: ResourceNames;
  /** A record as it is read alone. */
  readonly record: GraphQLObjectType;
  /** A record as a list has it, which is the same unless lists have a DTO of their own. */
  readonly listed: GraphQLObjectType;
  readonly filter: GraphQLInputObjectType;
  readonly allows: (permission: Permission) => boolean;
}

/** Gives a resource's fields of one root type. */
export type RootFields = (resource: ResourceTypes) => OutputFields;

export function resourceTypesOf(types: Types, resource: Resource): ResourceTypes {
  return {
    types,
    resource,
    names: namesOf(resource),
    record: recordType(types, { resource }, 'read'),
    listed: recordType(types, { resource }, 'list'),
    filter: filterType(types, { resource }),
    allows: (permission) => types.members.allows(resource, permission),
  };
}
