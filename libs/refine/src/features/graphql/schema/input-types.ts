import { GraphQLID, type GraphQLInputObjectType, type GraphQLInputType, type GraphQLNullableType } from 'graphql';
import type { Member, Relation, Resource } from '../../../contract/resource.js';
import { isOrdered, type Subject } from '../../core-api.js';
import { input } from './extensions.js';
import { subjectOf } from './members.js';
import { addField, pascalCase } from './names.js';
import { type InputFields, listOf, required, shared, type Types } from './types.js';
import { descriptionOf, inputType, mustBeGiven } from './value-types.js';

/** The body that creates a record, or the one that changes some of its values. */
export function bodyType(types: Types, resource: Resource, use: 'create' | 'update'): GraphQLInputObjectType {
  const subject = { resource };
  const key = types.keyOf(subject, use === 'create' ? 'CreateInput' : 'UpdateInput');
  return types.input(key, () => bodyFields(types, subject, types.members.inputs(subject, use), use));
}

/** The body of a record that may exist or not, as in an upsert or inside another record. Nothing in it is required. */
export function recordInputType(types: Types, subject: Subject): GraphQLInputObjectType {
  return types.input(types.keyOf(subject, 'RecordInput'), () => {
    const members = [...types.members.inputs(subject, 'update'), ...types.members.inputs(subject, 'create')];
    const others = new Map(members.filter(({ name }) => name !== 'id').map((member) => [member.name, member]));
    return { id: { type: GraphQLID }, ...bodyFields(types, subject, [...others.values()], 'update') };
  });
}

function bodyFields(types: Types, subject: Subject, members: readonly Member[], use: 'create' | 'update'): InputFields {
  const { id, owners } = subject.resource;
  const fields: InputFields = {};
  for (const member of members) {
    const type =
      member.kind === 'relation'
        ? relationInputType(types, member)
        : member === id
          ? GraphQLID
          : inputType(types, types.stemOf(subject), member, use === 'update');
    const isFilledIn = owners.some(({ field }) => field.property === member.property);
    addField(fields, member.name, {
      type: use === 'create' && mustBeGiven(member) && !isFilledIn ? required(type) : type,
      description: member.kind === 'relation' && member.toMany ? 'Replaces the whole list.' : descriptionOf(member),
      extensions: input({ target: member.name }),
    });
  }
  // An input has no unions, so the other form of a to-many relation is a field of its own.
  for (const member of members)
    if (use === 'update' && member.kind === 'relation' && member.toMany)
      addField(fields, `${member.name}Changes`, {
        type: changesType(types, member),
        extensions: input({ target: member.name, isChanges: true }),
      });
  return fields;
}

function relationInputType(types: Types, relation: Relation): GraphQLInputType & GraphQLNullableType {
  return relation.toMany ? listOf(relatedType(types, relation)) : relatedType(types, relation);
}

/** An id links a record. Through a nested relation, an id with values also updates it, and values alone create one. */
function relatedType(types: Types, relation: Relation): GraphQLInputObjectType {
  return types.members.nests(relation, 'create') || types.members.nests(relation, 'update')
    ? recordInputType(types, subjectOf(relation))
    : types.input(shared('ReferenceInput'), () => ({ id: { type: required(GraphQLID) } }));
}

function changesType(types: Types, relation: Relation): GraphQLInputObjectType {
  const name = `${types.stemOf({ resource: relation.owner })}${pascalCase(relation.name)}Changes`;
  const fields = (): InputFields => ({
    add: { type: listOf(relatedType(types, relation)) },
    ...(types.members.nests(relation, 'update') && { update: { type: listOf(relatedType(types, relation)) } }),
    remove: { type: listOf(GraphQLID) },
    ...(isOrdered(relation) && { order: { type: listOf(GraphQLID) } }),
  });
  return types.input(
    { owner: relation, role: 'Changes', name },
    fields,
    'Changes these members, and leaves the others.',
  );
}
