import { printSchema } from 'graphql';
import type { Executor } from '../../core-api.js';
import { GraphqlEngine } from '../engine.js';
import { subscriptionFields } from './subscriptions/fields.js';

/** The whole schema, whatever the access rules. */
export async function printWholeSchema(executor: Executor, hasSubscriptions: boolean): Promise<string> {
  return printSchema(
    await new GraphqlEngine(executor, hasSubscriptions ? subscriptionFields : undefined).wholeSchema(),
  );
}
