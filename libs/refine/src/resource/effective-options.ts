import { ConfigurationError } from '../contract/errors.js';
import { checkOptions } from '../contract/option-schema.js';
import type { ModuleOptions } from '../contract/options.js';
import { RESOURCE_OPTIONS } from '../contract/resource-option-schemas.js';
import type { AnyEntity, ResourceOptions } from '../contract/resource-options.js';
import { classNameOf, optionsDeclaredOn } from './declarations.js';
import { resourceNameOf } from './naming.js';

/** The options that an entity itself declares, once checked. */
export function ownOptionsOf(entity: AnyEntity): ResourceOptions {
  const own = optionsDeclaredOn(entity) ?? {};
  checkOptions(`${classNameOf(entity)}.`, RESOURCE_OPTIONS, own);
  return own;
}

/** A resource's options over the module's defaults. It needs no ORM, so controllers can be made from it. */
export function effectiveOptions(
  entity: AnyEntity,
  module: Pick<ModuleOptions, 'naming' | 'defaults'>,
): ResourceOptions & { name: string } {
  const className = classNameOf(entity);
  const own = Object.entries(ownOptionsOf(entity)).filter(([, value]) => value !== undefined);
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
