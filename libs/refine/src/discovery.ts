import type { ModulesContainer } from '@nestjs/core';
import { ConfigurationError } from './contract/errors.js';
import type { ModuleOptions } from './contract/options.js';
import type { AnyEntity } from './contract/resource-options.js';
import type { Class } from './contract/values.js';
import { controllerBindings } from './transports/http/route-binder.js';
import { mountsOf } from './transports/http/mounts.js';
import { declaredActions, declaredHooks } from './resource/declarations.js';
import type { HookProvider } from './resource/providers.js';

/** The entities that `forRoot` and every imported `forFeature` have made controllers for. */
export function servedEntitiesIn(modules: ModulesContainer, options: ModuleOptions): AnyEntity[] {
  const [{ prefix }] = mountsOf(options) as [{ prefix: string; dialect: never }];
  const bindings = [...modules.values()].flatMap((module) =>
    [...module.controllers.values()].flatMap(({ metatype }) => controllerBindings.get(metatype!) ?? []),
  );
  if (
    bindings.some(
      ({ root }) =>
        root.resources !== options.resources || root.defaults !== options.defaults || root.prefix !== options.prefix,
    )
  ) {
    throw new ConfigurationError(
      'RefineModule.forFeature',
      "it was scanned while another app's forRoot was the latest",
      'Import RefineModule.forRoot() once, before the feature modules',
    );
  }
  return bindings.flatMap(({ entity, mount }) => (entity && mount.prefix === prefix ? [entity] : []));
}

export function hookProvidersIn(modules: ModulesContainer): HookProvider[] {
  const providers = new Map<Class, HookProvider>();
  for (const wrapper of [...modules.values()].flatMap((module) => [...module.providers.values()])) {
    const type = [wrapper.metatype, wrapper.token].find(
      (candidate) =>
        typeof candidate === 'function' && (declaredHooks.has(candidate as Class) || declaredActions.has(candidate)),
    ) as Class | undefined;
    if (!type || providers.has(type)) continue;
    const entity = declaredHooks.get(type);
    if (!entity)
      throw new ConfigurationError(
        type.name,
        'it has an @Action, but no resource',
        'Add @RefineHooks(Entity) to the class',
      );
    providers.set(type, {
      type,
      entity,
      instance: () => wrapper.instance as ReturnType<HookProvider['instance']>,
      isSingleton: () => wrapper.isDependencyTreeStatic(),
    });
  }
  return [...providers.values()];
}
