import { Controller, Inject, SerializeOptions, type Type, UseGuards } from '@nestjs/common';
import { pascalCase } from 'change-case';
import type { Mount, RefineStaticOptions } from '../../contract/options.js';
import type { AnyEntity, OperationOptions } from '../../contract/resource-options.js';
import { effectiveOptions } from '../../resource/effective-options.js';
import { RefineAuthGuard } from './auth.guard.js';
import { mountsOf } from './mounts.js';
import { applyToMethod, controllerBindings, RouteBinder } from './route-binder.js';

/**
 * A controller for each entity at each mount, where `undefined` stands for the module's own routes.
 * They get their methods from `RouteBinder`, once the ORM knows the relations.
 */
export function createControllers(
  entities: readonly (AnyEntity | undefined)[],
  options: RefineStaticOptions,
  mayHaveAuth: boolean,
): Type[] {
  return mountsOf(options).flatMap((mount, index) =>
    entities.map((entity) => createController(entity, mount, index === 0, options, mayHaveAuth)),
  );
}

function createController(
  entity: AnyEntity | undefined,
  mount: Required<Mount>,
  first: boolean,
  module: RefineStaticOptions,
  mayHaveAuth: boolean,
): Type {
  const options = entity && effectiveOptions(entity, module);
  class Generated {
    constructor(binder: RouteBinder) {
      return binder.adopt(this);
    }

    /** Never a route. Nest instantiates only the guards and interceptors that it finds on a method now. */
    enhancers(): void {}
  }
  Object.defineProperty(Generated, 'name', {
    value: `${first ? '' : pascalCase(mount.prefix)}${pascalCase(options?.name ?? 'refine')}Controller`,
  });
  Inject(RouteBinder)(Generated, undefined, 0);
  Controller([mount.prefix, options?.name].filter(Boolean).join('/'))(Generated);
  // The answers are already plain and complete, so a global ClassSerializerInterceptor must keep all of them.
  SerializeOptions({ strategy: 'exposeAll', excludeExtraneousValues: false, excludePrefixes: [], type: undefined })(
    Generated,
  );
  if (mayHaveAuth) UseGuards(RefineAuthGuard)(Generated);
  Reflect.decorate([...((options ? options.decorators : module.defaults?.decorators) || [])].reverse(), Generated);

  const settings = Array.isArray(options?.operations)
    ? []
    : (Object.values(options?.operations || {}) as (OperationOptions | false)[]);
  applyToMethod(
    Generated.prototype,
    'enhancers',
    settings.flatMap((operation) => (operation && operation.decorators) || []),
  );
  controllerBindings.set(Generated, { entity, mount, root: module });
  return Generated;
}
