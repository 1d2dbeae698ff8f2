import {
  GraphQLBoolean,
  GraphQLEnumType,
  GraphQLFloat,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLInt,
  type GraphQLLeafType,
  GraphQLList,
  type GraphQLNullableType,
  type GraphQLObjectType,
  type GraphQLScalarType,
  GraphQLString,
} from 'graphql';
import type { FieldType } from '#wire';
import type { Field, Member, Shape } from '../../../contract/resource.js';
import { input, output } from './extensions.js';
import { addField, isName, pascalCase } from './names.js';
import { BIG_INT, DATE, DATE_TIME, DECIMAL, JSON_SCALAR, plainScalar, SAFE_INT, TIME } from './scalars.js';
import { type InputFields, type OutputFields, required, type TypeKey, type Types } from './types.js';

const SCALARS: Record<FieldType, GraphQLScalarType> = {
  text: GraphQLString,
  fulltext: GraphQLString,
  uuid: GraphQLString,
  binary: GraphQLString,
  composite: GraphQLString,
  enum: GraphQLString,
  integer: GraphQLInt,
  float: GraphQLFloat,
  bigint: BIG_INT,
  decimal: DECIMAL,
  boolean: GraphQLBoolean,
  date: DATE,
  time: TIME,
  timestamp: DATE_TIME,
  json: JSON_SCALAR,
  embedded: JSON_SCALAR,
};

/** The type of one value of a field. `stem` is the name of what has the field. */
export function leafType(types: Types, stem: string, field: Field): GraphQLLeafType {
  if (field.values?.length) return choiceType(types, stem + pascalCase(field.name), field.values);
  return isWideInteger(field) ? SAFE_INT : SCALARS[field.type];
}

/** SQLite's plain `integer` could hold more too, but an entity should have the same type on every database. */
function isWideInteger({ type, capacity, column }: Field): boolean {
  return type === 'integer' && (capacity.max ?? 0) >= 2 ** 31 && /big|int8|unsigned/i.test(column?.type ?? '');
}

/** Choices that GraphQL cannot spell, such as `PG-13`, are a scalar. That way they stay as they are stored. */
function choiceType(types: Types, name: string, values: readonly (string | number)[]): GraphQLLeafType {
  const listed = JSON.stringify(values);
  const canSpell = values.every(
    (value) => typeof value === 'string' && isName(value) && !/^(true|false|null)$/.test(value),
  );
  return types.named({ owner: name, role: listed, name }, (free) =>
    canSpell
      ? new GraphQLEnumType({ name: free, values: Object.fromEntries(values.map((value) => [value, { value }])) })
      : plainScalar(free, `One of ${listed}.`),
  );
}

/** The type of a field in an answer. It may be null. */
export function outputType(
  types: Types,
  stem: string,
  field: Field,
): GraphQLLeafType | GraphQLObjectType | GraphQLList<GraphQLLeafType | GraphQLObjectType> {
  // A serializer may return anything.
  if (field.serialize) return JSON_SCALAR;
  const { shape } = field;
  const one = shape ? shapeType(types, stem + pascalCase(field.name), shape) : leafType(types, stem, field);
  return field.array ? new GraphQLList(one) : one;
}

/** An embeddable, described JSON or an action's output. Any of its fields may be null, as no column promises one. */
export function shapeType(types: Types, name: string, shape: Shape): GraphQLObjectType | GraphQLScalarType {
  const shown = types.members.outputsOfShape(shape);
  if (shape.open || shown.length === 0) return JSON_SCALAR;
  const key = keyOfShape(name, shape, '');
  return types.object(key, () => {
    const fields: OutputFields = {};
    for (const field of shown) {
      const type = outputType(types, key.name, field);
      addField(fields, field.name, {
        type,
        description: descriptionOf(field),
        extensions: output({ source: field.name }),
      });
    }
    return fields;
  });
}

/** The type of a field in a body. It may be null. `isPartial` is for an update, which merges what it is given. */
export function inputType(
  types: Types,
  stem: string,
  field: Field,
  isPartial: boolean,
): GraphQLInputType & GraphQLNullableType {
  const { shape, array } = field;
  const one = shape
    ? shapeInputType(types, stem + pascalCase(field.name), shape, isPartial && !array)
    : leafType(types, stem, field);
  return array ? new GraphQLList(one) : one;
}

export function shapeInputType(
  types: Types,
  name: string,
  shape: Shape,
  isPartial = false,
): GraphQLInputObjectType | GraphQLScalarType {
  const writable = shape.fields.filter(({ hidden, readOnly }) => !hidden && !readOnly);
  if (shape.open || writable.length === 0) return JSON_SCALAR;
  const role = isPartial && writable.some(mustBeGiven) ? 'PatchInput' : 'Input';
  const key = keyOfShape(name, shape, role);
  return types.input(key, () => {
    const fields: InputFields = {};
    for (const field of writable) {
      const type = inputType(types, keyOfShape(name, shape, '').name, field, isPartial);
      addField(fields, field.name, {
        // A class may hold itself, which GraphQL allows only if it may be left out.
        type: role === 'Input' && mustBeGiven(field) && !field.shape ? required(type) : type,
        description: descriptionOf(field),
        extensions: input({ target: field.name }),
      });
    }
    return fields;
  });
}

export function mustBeGiven(member: Member): boolean {
  return member.required && (member.kind === 'relation' || member.default === undefined);
}

export function descriptionOf(member: Member): string | undefined {
  const description = member.kind === 'field' ? member.apiProperty?.description : undefined;
  return typeof description === 'string' ? description : undefined;
}

/** Each use of a class has a shape of its own. Those with the same fields share a type, named after the class. */
function keyOfShape(name: string, { type, fields }: Shape, role: string): TypeKey {
  const stem = type ? pascalCase(type.name) : name;
  const outline = fields.map((field) => [
    field.name,
    field.type,
    field.array,
    field.required,
    field.hidden,
    field.readOnly,
  ]);
  const wanted = role ? stem.replace(/Input$/, '') + role : stem;
  return { owner: type ?? name, role: role + JSON.stringify(outline), name: wanted };
}
