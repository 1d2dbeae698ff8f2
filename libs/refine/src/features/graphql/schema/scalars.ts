import { GraphQLError, GraphQLScalarType, Kind, print, specifiedScalarTypes, type ValueNode } from 'graphql';
import { literalNumberOf, numberOf } from '../../../contract/json-number.js';

type Variables = Readonly<Record<string, unknown>> | null | undefined;

/** A scalar that passes values on as they are. The executor checks them, as it does those of any other transport. */
export function plainScalar(name: string, description: string): GraphQLScalarType {
  return new GraphQLScalarType({
    name,
    description,
    parseValue: (value) => value,
    parseLiteral(node) {
      if (node.kind === Kind.INT || node.kind === Kind.FLOAT) return literalNumberOf(node.value);
      if (node.kind === Kind.STRING || node.kind === Kind.ENUM || node.kind === Kind.BOOLEAN) return node.value;
      throw new GraphQLError(`${name} cannot represent ${print(node)}`, { nodes: node });
    },
  });
}

export const JSON_SCALAR = new GraphQLScalarType({
  name: 'JSON',
  description: 'Any JSON value.',
  parseValue: (value) => value,
  parseLiteral: jsonIn,
});
export const SAFE_INT = plainScalar('SafeInt', 'A whole number that may have more than 32 bits, and at most 53.');
export const BIG_INT = plainScalar('BigInt', 'A whole number of 64 bits. Answers have it as text, with every digit.');
export const DECIMAL = plainScalar('Decimal', 'An exact number. Answers have it as text, with every digit.');
export const DATE = plainScalar('Date', 'A day, such as "2026-03-01".');
export const TIME = plainScalar('Time', 'A time of day, such as "14:30:00".');
export const DATE_TIME = plainScalar('DateTime', 'A moment, such as "2026-03-01T12:00:00.000Z".');

export const SCALAR_NAMES = [
  ...specifiedScalarTypes,
  JSON_SCALAR,
  SAFE_INT,
  BIG_INT,
  DECIMAL,
  DATE,
  TIME,
  DATE_TIME,
].map(({ name }) => name);

/** GraphQL's own reading of a literal would round a long number. */
function jsonIn(node: ValueNode, variables: Variables): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return numberOf(node.value);
    case Kind.VARIABLE:
      return variables?.[node.name.value];
    case Kind.LIST:
      return node.values.map((item) => jsonIn(item, variables) ?? null);
    case Kind.OBJECT: {
      const entries = node.fields.map(({ name, value }) => [name.value, jsonIn(value, variables)] as const);
      return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
    }
    default:
      return node.value;
  }
}
