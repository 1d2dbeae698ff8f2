import { GraphQLInputObjectType, type GraphQLInputType, GraphQLList, GraphQLNonNull } from 'graphql';
import { FieldError } from '../../../contract/errors.js';
import type { Row } from '../../../contract/values.js';
import { inputOf } from '../schema/extensions.js';

/** A checked input as the executor takes it: plain objects, with the API's own names. */
export function bodyOf(declared: GraphQLInputType, value: unknown): unknown {
  const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
  if (value === null) return null;
  if (type instanceof GraphQLList) return (value as unknown[]).map((item) => bodyOf(type.ofType, item));
  if (!(type instanceof GraphQLInputObjectType)) return value;
  const fields = type.getFields();
  const body: Row = {};
  for (const [name, given] of Object.entries(value as Row)) {
    const field = fields[name]!;
    const { target = name, isChanges } = inputOf(field);
    if (isChanges && Object.keys(given ?? {}).length === 0) continue;
    if (Object.hasOwn(body, target)) throw new FieldError(target, 'is given both as a list and as changes');
    body[target] = bodyOf(field.type, given);
  }
  return body;
}
