// What the package's own command needs beyond the public surface. Only the package can import it, as `#internals`.
import type { MikroORM } from '@mikro-orm/core';
import type { INestApplication } from '@nestjs/common';
import type { OpenAPIObject } from '@nestjs/swagger';
import { DatabaseSetup } from './storage/database-setup.js';
import { RouteBinder } from './transports/http/route-binder.js';
import { OpenApi } from './transports/openapi/open-api.js';

export { isInstalled } from './contract/optional-peer.js';
export { didYouMean } from './contract/suggest.js';
export { classOf, declaredResources } from './resource/declarations.js';
export { columnsMappedBy } from './storage/schema/missing-columns.js';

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
