import type { ActionOptions } from '../contract/hooks.js';
import { checkOptions } from '../contract/option-schema.js';
import { PROPERTY_OPTIONS, RELATION_OPTIONS } from '../contract/resource-option-schemas.js';
import type { AnyEntity, PropertyOptions, RelationOptions, ResourceOptions } from '../contract/resource-options.js';
import { type Class, remember } from '../contract/values.js';

/** What the decorators of one property have recorded. */
export interface PropertyDeclaration extends PropertyOptions {
  relation?: RelationOptions;
}

export const declaredResources = new Map<AnyEntity, ResourceOptions>();
/** The entity of each `@RefineHooks` provider. */
export const declaredHooks = new Map<Class, AnyEntity>();
/** The `@Action` methods of each provider. */
export const declaredActions = new WeakMap<object, Map<string, ActionOptions>>();

const declaredProperties = new WeakMap<object, Map<string, PropertyDeclaration>>();

export function declareProperty(type: object, property: string, declaration: PropertyDeclaration): void {
  const properties = remember(declaredProperties, type, () => new Map<string, PropertyDeclaration>());
  properties.set(property, { ...properties.get(property), ...declaration });
}

/** A class's property declarations, over those that it inherits. */
export function propertiesDeclaredOn(type: Class): Map<string, PropertyDeclaration> {
  const parent = Object.getPrototypeOf(type) as Class | null;
  const properties = parent ? propertiesDeclaredOn(parent) : new Map<string, PropertyDeclaration>();
  for (const [property, declaration] of declaredProperties.get(type) ?? []) {
    const { relation, ...options } = declaration;
    checkOptions(`${type.name}.${property}: `, PROPERTY_OPTIONS, options);
    checkOptions(`${type.name}.${property}: `, RELATION_OPTIONS, relation);
    properties.set(property, { ...properties.get(property), ...declaration });
  }
  return properties;
}

export function classOf(entity: AnyEntity): Class {
  return typeof entity === 'function' ? entity : (entity.meta as unknown as { class: Class }).class;
}

export function classNameOf(entity: AnyEntity): string {
  return typeof entity === 'function' ? entity.name : entity.meta.className;
}

export function optionsDeclaredOn(entity: AnyEntity): ResourceOptions | undefined {
  const own = declaredResources.get(entity);
  if (own) return own;
  // A schema and its class are one entity.
  const type = classOf(entity);
  for (const [other, options] of declaredResources) if (classOf(other) === type) return options;
  return undefined;
}
