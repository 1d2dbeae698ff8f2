import { type GraphQLFieldConfig, GraphQLID, GraphQLInt, type GraphQLObjectType } from 'graphql';
import type { Field, Relation } from '../../../contract/resource.js';
import type { Subject } from '../../core-api.js';
import { output } from './extensions.js';
import { filterType } from './filter-types.js';
import { mayBeHidden, subjectOf } from './members.js';
import { addField } from './names.js';
import { sortingArgument } from './sort-types.js';
import { listOf, type OutputFields, required, shared, type Types } from './types.js';
import { descriptionOf, outputType } from './value-types.js';

type OutputField = GraphQLFieldConfig<unknown, unknown>;

export const COUNTS = '_count';

/** The type of a resource's records. Those of a list have a type of their own only if they have their own DTO. */
export function recordType(types: Types, subject: Subject, use: 'read' | 'list'): GraphQLObjectType {
  const { dto } = subject.resource;
  const role = use === 'list' && dto.list?.shape.type !== dto.read?.shape.type ? 'Summary' : '';
  return types.object(types.keyOf(subject, role), () => {
    const members = types.members.outputs(subject, role ? 'list' : 'read');
    const shaped = dto[role ? 'list' : 'read']?.shape.fields;
    const fields: OutputFields = {};
    for (const member of members) {
      const isListed = shaped?.some(({ name }) => name === member.name) ?? true;
      const field =
        member.kind === 'field' ? valueField(types, subject, member) : relationField(types, member, isListed);
      addField(fields, member.name, field);
    }
    const counted = members.filter((member) => member.kind === 'relation').filter(({ toMany }) => toMany);
    if (counted.length > 0) addField(fields, COUNTS, countsField(types, subject, role, counted));
    return fields;
  });
}

function valueField(types: Types, subject: Subject, field: Field): OutputField {
  const { resource } = subject;
  const type = field === resource.id ? GraphQLID : outputType(types, types.stemOf(subject), field);
  return {
    type: types.members.isAlwaysThere(resource, field) ? required(type) : type,
    description: descriptionOf(field),
    extensions: output({ source: field.name }),
  };
}

function relationField(types: Types, relation: Relation, isListed: boolean): OutputField {
  const { name: source, toMany, includable, owner } = relation;
  const subject = subjectOf(relation);
  if (!includable || !types.members.opens(relation))
    return { type: referenceType(types), extensions: output({ source }) };
  const extensions = output({ source, relation, isListed, mayBeUnreadable: !toMany });
  if (!toMany) return { type: recordType(types, subject, 'read'), extensions };
  const list = listOf(recordType(types, subject, 'list'));
  return {
    type: mayBeHidden(owner, relation) ? list : required(list),
    args: {
      filter: { type: filterType(types, subject) },
      ...sortingArgument(types, subject),
      limit: { type: GraphQLInt, description: 'For each record.' },
    },
    extensions,
  };
}

function referenceType(types: Types): GraphQLObjectType {
  const fields = (): OutputFields => ({ id: { type: required(GraphQLID) } });
  return types.object(shared('Reference'), fields, 'A related record that cannot be read through this relation.');
}

function countsField(types: Types, subject: Subject, role: string, relations: readonly Relation[]): OutputField {
  const type = types.object(types.keyOf(subject, `${role}Counts`), () => {
    const fields: OutputFields = {};
    for (const { name } of relations)
      addField(fields, name, { type: GraphQLInt, extensions: output({ source: name }) });
    return fields;
  });
  return {
    type,
    description: 'How many records each relation has.',
    extensions: output({ source: COUNTS, holdsCounts: true }),
  };
}
