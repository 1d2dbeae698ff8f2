import type { Options } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import type { DynamicModule, ModuleMetadata, Type } from '@nestjs/common';
import { declaredResources, isInstalled } from '#internals';
import { refineEntities, RefineModule } from 'nestjs-refine';
import type { TestModule } from './options.js';

/** A whole app as it is, or the app that a user would write around a part. */
export async function rootOf(given: Type | DynamicModule | TestModule): Promise<ModuleMetadata> {
  if (typeof given === 'function' || 'module' in given) return { imports: [given] };
  const {
    refine = {},
    resources = refine.resources ?? [],
    entities = [],
    imports = [],
    providers,
    controllers,
  } = given;
  const mapped = resources.filter((resource) => !declaredResources.get(resource)?.store);
  const orm = MikroOrmModule.forRoot({
    entities: [...new Set([...entities, ...mapped, ...refineEntities])] as Options['entities'],
    autoLoadEntities: true,
    // Entities made by `defineEntity` need neither the package nor the provider.
    ...(isInstalled('@mikro-orm/decorators/legacy') && {
      metadataProvider: (await import('@mikro-orm/decorators/legacy')).ReflectMetadataProvider,
    }),
  });
  // Rules apply only where there is `auth`. Unless it says how, nobody signs in but by `as(user)`.
  const auth = refine.auth === false ? false : { authenticate: (): undefined => undefined, ...refine.auth };
  return { imports: [orm, RefineModule.forRoot({ ...refine, auth, resources }), ...imports], providers, controllers };
}
