import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** The TypeScript that graphql-codegen writes for a schema and some operations. It throws if either is not valid. */
export function generateTypes(sdl: string, operations: string): Promise<string> {
  const { assertValidSchema, buildSchema, parse } = require('graphql');
  assertValidSchema(buildSchema(sdl));
  return require('@graphql-codegen/core').codegen({
    filename: 'graphql.ts',
    schema: parse(sdl),
    documents: [{ location: 'operations.graphql', document: parse(operations) }],
    config: {},
    plugins: [{ typescript: {} }, { operations: {} }],
    pluginMap: {
      typescript: require('@graphql-codegen/typescript'),
      operations: require('@graphql-codegen/typescript-operations'),
    },
  });
}
