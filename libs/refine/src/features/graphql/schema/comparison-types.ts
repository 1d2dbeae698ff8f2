import { GraphQLBoolean, type GraphQLInputObjectType, type GraphQLLeafType, GraphQLList, GraphQLString } from 'graphql';
import { type Operator, PATTERN_OPERATORS, TEXT_OPERATORS } from '../../../contract/operators.js';
import { type FilterPart, input, type LikeOperators } from './extensions.js';
import { JSON_SCALAR } from './scalars.js';
import type { InputFields, Types } from './types.js';

/** The names that Refine's providers use, and the operators that would serve each. */
const OF_ONE_VALUE: Record<string, readonly Operator[]> = {
  eq: ['eq', 'eqs'],
  neq: ['ne', 'nes'],
  lt: ['lt'],
  lte: ['lte'],
  gt: ['gt'],
  gte: ['gte'],
};
const OF_LISTS: Record<string, Operator> = { in: 'in', notIn: 'nin', ina: 'ina', nina: 'nina' };
const OF_RANGES: Record<string, Operator> = { between: 'between', notBetween: 'nbetween' };
const PATTERN = 'A `%` at either end stands for any text. Every other character stands for itself.';

/** The tests of one value. Fields with the same type and the same operators share it. */
export function comparisonType(
  types: Types,
  leaf: GraphQLLeafType,
  operators: readonly Operator[],
  stem = leaf.name,
): GraphQLInputObjectType {
  const key = { owner: stem, role: `${leaf.name} ${operators.join()}`, name: `${stem}Comparison` };
  return types.input(key, () => comparisonFields(types, leaf, operators));
}

function comparisonFields(types: Types, leaf: GraphQLLeafType, operators: readonly Operator[]): InputFields {
  const fields: InputFields = nullTests(operators);
  const offer = (name: string, type: InputFields[string]['type'], choices: readonly Operator[]): void => {
    const operator = choices.find((choice) => operators.includes(choice));
    if (operator) fields[name] = { type, extensions: input({ filter: { kind: 'operator', operator } }) };
  };
  for (const [name, choices] of Object.entries(OF_ONE_VALUE)) offer(name, leaf, choices);
  for (const [name, operator] of Object.entries(OF_LISTS)) offer(name, new GraphQLList(leaf), [operator]);
  for (const [name, operator] of Object.entries(OF_RANGES))
    if (operators.includes(operator)) offer(name, rangeType(types, leaf), [operator]);
  Object.assign(fields, likeTests(operators));
  for (const operator of [...TEXT_OPERATORS, ...PATTERN_OPERATORS]) offer(operator, GraphQLString, [operator]);
  if (leaf === JSON_SCALAR) {
    const description = 'Tests what is at these keys, such as "size.width".';
    fields.path = { type: GraphQLString, description, extensions: input({ filter: { kind: 'path' } }) };
  }
  return fields;
}

export function nullTests(operators: readonly Operator[]): InputFields {
  const test = (negated: boolean): InputFields[string] => ({
    type: GraphQLBoolean,
    description: 'Takes `null`, and for a boolean also `true` or `false`.',
    extensions: input({ filter: { kind: 'is', negated } }),
  });
  const hasFlags = operators.includes('eq');
  return {
    ...((operators.includes('null') || hasFlags) && { is: test(false) }),
    ...((operators.includes('nnull') || hasFlags) && { isNot: test(true) }),
  };
}

function likeTests(allowed: readonly Operator[]): InputFields {
  const fields: InputFields = {};
  const offer = (name: string, negation: string, operators: LikeOperators): void => {
    if (!operators.slice(1).some((operator) => allowed.includes(operator))) return;
    const test = (filter: FilterPart): InputFields[string] => ({
      type: GraphQLString,
      description: PATTERN,
      extensions: input({ filter }),
    });
    fields[name] = test({ kind: 'like', negated: false, operators });
    fields[negation] = test({ kind: 'like', negated: true, operators });
  };
  offer('like', 'notLike', ['eq', 'startswiths', 'endswiths', 'containss']);
  offer('iLike', 'notILike', [
    'ieq',
    'startswith',
    'endswith',
    allowed.includes('containsi') ? 'containsi' : 'contains',
  ]);
  return fields;
}

function rangeType(types: Types, leaf: GraphQLLeafType): GraphQLInputObjectType {
  const key = { owner: leaf.name, role: 'Range', name: `${leaf.name}Range` };
  return types.input(key, () => ({ lower: { type: leaf }, upper: { type: leaf } }), 'Both ends are included.');
}
