import { GraphQLID, type GraphQLInputObjectType, GraphQLInt } from 'graphql';
import { ARRAY_OPERATORS, type Operator, PATTERN_OPERATORS } from '../../../contract/operators.js';
import type { Field, Relation } from '../../../contract/resource.js';
import { possibleOperators, type Subject } from '../../core-api.js';
import { comparisonType, nullTests } from './comparison-types.js';
import { type FilterPart, input } from './extensions.js';
import { subjectOf } from './members.js';
import { addField, pascalCase } from './names.js';
import { type InputFields, listOf, shared, type Types } from './types.js';
import { leafType } from './value-types.js';

type InputField = InputFields[string];

const NUMBER_OPERATORS = possibleOperators({ type: 'integer', array: false });
const LIST_FILTER =
  'Each test of a field applies to all the related records, as a dotted path does. `some`, `every` and `none` put several tests to each one.';

/** The conditions on a resource's records, all of which must hold. */
export function filterType(types: Types, subject: Subject): GraphQLInputObjectType {
  const type: GraphQLInputObjectType = types.input(types.keyOf(subject, 'Filter'), () =>
    withMembers(types, subject, groupsOf(type), []),
  );
  return type;
}

/** The same, for the records of a to-many relation. */
function listFilterType(types: Types, subject: Subject): GraphQLInputObjectType {
  const fields = (): InputFields => {
    const one = filterType(types, subject);
    const own = {
      ...groupsOf(type),
      some: part(one, { kind: 'some' }),
      every: part(one, { kind: 'every' }),
      none: part(one, { kind: 'none' }),
      _count: countTest(types),
    };
    return withMembers(types, subject, own, ARRAY_OPERATORS);
  };
  const type: GraphQLInputObjectType = types.input(types.keyOf(subject, 'ToManyFilter'), fields, LIST_FILTER);
  return type;
}

function groupsOf(type: GraphQLInputObjectType): InputFields {
  return {
    and: part(listOf(type), { kind: 'and' }),
    or: part(listOf(type), { kind: 'or' }),
    not: part(type, { kind: 'not' }),
  };
}

function withMembers(types: Types, subject: Subject, fields: InputFields, moreOfKey: readonly Operator[]): InputFields {
  const { id } = subject.resource;
  if (id) fields.id = keyTest(types, [...usualOperatorsOf(id), ...moreOfKey]);
  const countables = types.members.countables(subject);
  for (const member of types.members.queryables(subject)) {
    if (member === id) continue;
    const type =
      member.kind === 'field'
        ? fieldFilterType(types, types.stemOf(subject), member, member.operators)
        : relationFilterType(types, member, countables.includes(member));
    if (type) addField(fields, member.name, part(type, { kind: 'member', name: member.name }));
  }
  return fields;
}

function relationFilterType(
  types: Types,
  relation: Relation,
  isCountable: boolean,
): GraphQLInputObjectType | undefined {
  if (relation.operators.length === 0)
    return isCountable ? types.input(shared('CountFilter'), () => ({ _count: countTest(types) })) : undefined;
  if (!types.members.opens(relation))
    return types.input(shared('ReferenceFilter'), () => ({ id: keyTest(types, NUMBER_OPERATORS) }));
  return (relation.toMany ? listFilterType : filterType)(types, subjectOf(relation));
}

/** Nothing, if neither the field nor anything inside it may be filtered by. */
function fieldFilterType(
  types: Types,
  stem: string,
  field: Field,
  operators: readonly Operator[],
): GraphQLInputObjectType | undefined {
  const { shape } = field;
  const name = stem + pascalCase(field.name);
  if (shape && !shape.open) {
    const isOpen = operators.length > 0;
    if (!isOpen && !hasFilterable(field)) return undefined;
    // A class that holds itself has one filter for all its levels.
    return types.input({ owner: shape, role: `Filter ${isOpen}`, name: `${name}Filter` }, () => {
      const fields = nullTests(operators);
      for (const inner of innerFieldsOf(field)) {
        const own = inner.operators.length > 0 || !isOpen ? inner.operators : usualOperatorsOf(inner);
        const type = fieldFilterType(types, name, inner, own);
        if (type) addField(fields, inner.name, part(type, { kind: 'member', name: inner.name }));
      }
      return fields;
    });
  }
  if (operators.length === 0) return undefined;
  const leaf = leafType(types, stem, field);
  const isUsual =
    operators.join() === usualOperatorsOf(field).join() && field.type !== 'uuid' && field.type !== 'binary';
  return comparisonType(types, leaf, operators, isUsual ? leaf.name + (field.array ? 'List' : '') : name);
}

/** What is inside an embedded or a described JSON field, as far as a query may name it. */
export function innerFieldsOf({ shape, variants }: Field): Field[] {
  if (!shape || variants) return [];
  return shape.fields.filter(({ hidden, writeOnly, source }) => !hidden && !writeOnly && source === 'stored');
}

function hasFilterable(field: Field): boolean {
  return (
    field.type === 'embedded' &&
    innerFieldsOf(field).some((inner) => inner.operators.length > 0 || hasFilterable(inner))
  );
}

function usualOperatorsOf(field: Field): Operator[] {
  return possibleOperators(field).filter((operator) => !PATTERN_OPERATORS.some((pattern) => pattern === operator));
}

function keyTest(types: Types, operators: readonly Operator[]): InputField {
  const kind = operators.includes('contains') ? 'Text' : operators.includes('lt') ? '' : 'Unordered';
  const stem = `${kind}ID${operators.includes('ina') ? 'List' : ''}`;
  return part(comparisonType(types, GraphQLID, operators, stem), { kind: 'key' });
}

function countTest(types: Types): InputField {
  return part(comparisonType(types, GraphQLInt, NUMBER_OPERATORS), { kind: 'member', name: '_count' });
}

function part(type: InputField['type'], filter: FilterPart): InputField {
  return { type, extensions: input({ filter }) };
}
