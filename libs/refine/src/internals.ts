// What the package's command and its test helper need beyond the public surface. Only the package can import it, as `#internals`.
import type { MikroORM } from '@mikro-orm/core';
import type { INestApplication } from '@nestjs/common';
import type { OpenAPIObject } from '@nestjs/swagger';
import { requirePeers } from './contract/optional-peer.js';
import { Executor } from './core/executor.js';
import { EVERYTHING } from './core/operations/visibility/visibility.js';
import { ResourceRegistry } from './resource/registry.js';
import { DatabaseSetup } from './storage/database-setup.js';
import { RouteBinder } from './transports/http/route-binder.js';
import { apiTypesOf } from './transports/metadata/typescript/api-types.js';
import { OpenApi } from './transports/openapi/open-api.js';

export { ConfigurationError } from './contract/errors.js';
export { isInstalled, optionalPeer } from './contract/optional-peer.js';
export { type ModuleOptions, REFINE_OPTIONS } from './contract/options.js';
export { didYouMean } from './contract/suggest.js';
export { classOf, declaredResources } from './resource/declarations.js';
export { columnsMappedBy } from './storage/schema/missing-columns.js';
export { ThrowawayKeyModule } from './throwaway-key.module.js';
export { Identity } from './transports/auth/identity.js';
export { apiAddressOf } from './transports/http/api-address.js';
export { mountsOf } from './transports/http/mounts.js';

/** Applies what the URL says of TLS to an ORM that is used without the module. */
export async function secureConnections(orm: MikroORM): Promise<void> {
  const setup = new DatabaseSetup(orm, []);
  await setup.configure();
  await setup.check(false);
}

/** The document of an app that is created and not initialised, so that no lifecycle hook asks a database. */
export function documentOf(app: INestApplication): Promise<OpenAPIObject> {
  const binder = app.get(RouteBinder);
  binder.bind();
  binder.finish();
  return app.get(OpenApi).document();
}

/** The types of all that an app serves. It need not be initialised either. */
export function typesOf(app: INestApplication): Promise<string> {
  return apiTypesOf(app.get(ResourceRegistry), EVERYTHING);
}

/** The whole GraphQL schema as SDL, again without a database. */
export async function graphqlSchemaOf(app: INestApplication, hasSubscriptions: boolean): Promise<string> {
  requirePeers(['graphql@16'], 'The GraphQL schema');
  const { printWholeSchema } = await import('./features/graphql/server/print-schema.js');
  return printWholeSchema(app.get(Executor), hasSubscriptions);
}
