import { graphqlSchemaOf } from '#internals';
import { createApplication } from './application.js';
import type { Command } from './command.js';
import { keepStdoutClean, print } from './output.js';

export async function printGraphqlSchema(command: Command): Promise<void> {
  keepStdoutClean();
  const { app, options } = await createApplication(command);
  const { subscriptions = true } = typeof options.graphql === 'object' ? options.graphql : {};
  await print(`${await graphqlSchemaOf(app, subscriptions)}\n`);
}
