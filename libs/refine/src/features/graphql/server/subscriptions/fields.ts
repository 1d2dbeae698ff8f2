import { getNullableType, GraphQLID, type GraphQLInputObjectType, type GraphQLObjectType } from 'graphql';
import type { LiveMessage } from '#wire';
import type { Resource } from '../../../../contract/resource.js';
import { outputOf } from '../../schema/extensions.js';
import type { RootFields } from '../../schema/resource-types.js';
import { type OutputFields, required } from '../../schema/types.js';

/** What a field of `Subscription` follows. It is kept in the field's `extensions`. */
export interface Topic {
  readonly resource: Resource;
  readonly type: LiveMessage['type'];
  readonly filter: GraphQLInputObjectType;
}

const READ_AGAIN = 'Null says to read the list again.';

/** The names are those that Refine's live providers send. */
export const subscriptionFields: RootFields = ({ types, resource, names: { One }, listed, filter, allows }) => {
  if (!resource.id || !allows('list')) return {};
  const field = (
    type: Topic['type'],
    verb: string,
    result: GraphQLObjectType,
    description: string,
  ): OutputFields[string] => {
    const key = types.keyOf({ resource }, `${verb}Subscription`, `${verb}${One}SubscriptionFilterInput`);
    return {
      type: result,
      description: `${description} ${READ_AGAIN}`,
      args: { input: { type: types.input(key, () => ({ filter: { type: filter } })) } },
      extensions: { topic: { resource, type, filter } satisfies Topic },
    };
  };
  const deleted = types.object(
    types.keyOf({ resource }, 'DeletedEvent'),
    () => deletedFields(listed),
    'Only `id` has a value.',
  );
  return {
    [`created${One}`]: field('created', 'Create', listed, 'Each record that is created or restored.'),
    [`updatedOne${One}`]: field('updated', 'UpdateOne', listed, 'Each record that has changed and meets the filter.'),
    [`deletedOne${One}`]: field(
      'deleted',
      'DeleteOne',
      deleted,
      'Each record that is deleted or can no longer be listed. Of the filter, only `id` counts.',
    ),
  };
};

/** `@refinedev/nestjs-query` may select a list's fields of a deleted record too. */
function deletedFields(record: GraphQLObjectType): OutputFields {
  const plain = Object.values(record.getFields()).filter((field) => !outputOf(field).relation);
  return {
    ...Object.fromEntries(plain.map(({ name, type }) => [name, { type: getNullableType(type) }])),
    id: { type: required(GraphQLID) },
  };
}
