import { GraphQLSchema } from 'graphql';
import { isOverdue } from '../../../contract/pacing.js';
import type { Paced } from '../paced.js';
import { withActions } from './action-fields.js';
import { aggregateFields } from './aggregate-fields.js';
import { mutationFields } from './mutation-fields.js';
import { queryFields } from './query-fields.js';
import { resourceTypesOf, type RootFields } from './resource-types.js';
import { type OutputFields, shared, type Types } from './types.js';

export function* buildSchema(types: Types, subscriptionFields?: RootFields): Paced<GraphQLSchema> {
  const [query, mutation, subscription]: [OutputFields, OutputFields, OutputFields] = [{}, {}, {}];
  for (const resource of types.members.resources) {
    if (isOverdue()) yield;
    const of = resourceTypesOf(types, resource);
    Object.assign(query, withActions({ ...queryFields(of), ...aggregateFields(of) }, of, false));
    Object.assign(mutation, withActions(mutationFields(of), of, true));
    Object.assign(subscription, subscriptionFields?.(of));
  }
  const rootOf = (name: string, fields: OutputFields): ReturnType<Types['object']> | undefined =>
    name === 'Query' || Object.keys(fields).length > 0 ? types.object(shared(name), () => fields) : undefined;
  const roots = {
    query: rootOf('Query', query),
    mutation: rootOf('Mutation', mutation),
    subscription: rootOf('Subscription', subscription),
  };
  yield* types.finish();
  yield;
  // The tests check that it is valid, which would take longer than all the rest.
  return new GraphQLSchema({ ...roots, assumeValid: true });
}
