#!/usr/bin/env node
import { HELP, parseCommand } from './command.js';
import { describeFailure } from './failure.js';

async function run(): Promise<void> {
  const command = parseCommand(process.argv.slice(2));
  // Loaded on use, so that help and mistakes need not wait for Nest.
  if (command?.name === 'serve') await (await import('./serve.js')).serve(command);
  else if (command?.name === 'openapi') await (await import('./openapi.js')).printOpenApi(command);
  else if (command?.name === 'graphql') await (await import('./graphql.js')).printGraphqlSchema(command);
  else if (command?.name === 'types') await (await import('./types/types.js')).writeTypes(command);
  else if (command?.name === 'generate') await (await import('./generate/generate.js')).generate(command);
  else if (command?.name === 'schema') await (await import('./schema/print-schema.js')).printSchema(command);
  else await new Promise((resolve) => process.stdout.write(HELP, resolve));
}

// The user's file may hold a timer or a socket that would keep the process alive.
run().then(
  () => process.exit(0),
  (error: unknown) => process.stderr.write(`nestjs-refine: ${describeFailure(error)}\n`, () => process.exit(1)),
);
