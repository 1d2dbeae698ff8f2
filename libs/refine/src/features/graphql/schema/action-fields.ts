import { type GraphQLFieldConfig, GraphQLID, GraphQLList, type GraphQLOutputType } from 'graphql';
import type { ResourceAction } from '../../../contract/resource.js';
import { planAction } from '../writes/actions.js';
import { output } from './extensions.js';
import { actionNameOf, addField, pascalCase } from './names.js';
import type { ResourceTypes } from './resource-types.js';
import { JSON_SCALAR } from './scalars.js';
import { type OutputFields, required } from './types.js';
import { mustBeGiven, shapeInputType, shapeType } from './value-types.js';

/** Adds the actions that write, or those that only read, such as `publishPost(id, input)`. */
export function withActions(fields: OutputFields, of: ResourceTypes, writes: boolean): OutputFields {
  for (const action of of.resource.actions)
    if (action.writes === writes && of.allows(action))
      addField(fields, actionNameOf(of.resource, action), actionField(of, action));
  return fields;
}

function actionField(of: ResourceTypes, action: ResourceAction): GraphQLFieldConfig<unknown, unknown> {
  const { types, resource } = of;
  const { on, input, description } = action;
  const name = pascalCase(actionNameOf(resource, action));
  const inputType = input && shapeInputType(types, name, input);
  return {
    type: resultType(of, action, name),
    description,
    args: {
      ...(on === 'record' && { id: { type: required(GraphQLID) } }),
      ...(inputType && { input: { type: input.fields.some(mustBeGiven) ? required(inputType) : inputType } }),
    },
    extensions: output({ plan: (field) => planAction(resource, action, field), mayBeUnreadable: true }),
  };
}

/** Without an `output`, an action on a record gives that record. */
function resultType({ types, record }: ResourceTypes, action: ResourceAction, name: string): GraphQLOutputType {
  if (!action.output) return action.on === 'record' ? record : JSON_SCALAR;
  const one = shapeType(types, `${name}Result`, action.output);
  return action.returnsList ? new GraphQLList(one) : one;
}
