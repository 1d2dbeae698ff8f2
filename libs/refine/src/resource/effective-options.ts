import { ConfigurationError } from '../contract/errors.js';
import type { ModuleOptions } from '../contract/options.js';
import type { AnyEntity, ResourceOptions } from '../contract/resource-options.js';
import { classNameOf, optionsDeclaredOn } from './declarations.js';
import { resourceNameOf } from './naming.js';

/** A resource's options over the module's defaults. It needs no ORM, so controllers can be made from it. */
export function effectiveOptions(
  entity: AnyEntity,
  module: Pick<ModuleOptions, 'naming' | 'defaults'>,
): ResourceOptions & { name: string } {
  const className = classNameOf(entity);
  const own = Object.entries(optionsDeclaredOn(entity) ?? {}).filter(([, value]) => value !== undefined);
  const options: ResourceOptions = { naming: module.naming, ...module.defaults, ...Object.fromEntries(own) };
  const name = options.name ?? resourceNameOf(className);
  if (!/^[A-Za-z\d][\w-]*$/.test(name)) {
    throw new ConfigurationError(
      `${className}.name`,
      `"${name}" cannot be a path segment`,
      'Use letters, digits, dashes and underscores',
    );
  }
  return { ...options, name };
}
