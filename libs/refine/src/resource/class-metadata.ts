import { createRequire } from 'node:module';
import { TransformationType } from 'class-transformer';
import type { MetadataStorage } from 'class-transformer/types/MetadataStorage.js';
import type { PropertyOptions } from '../contract/resource-options.js';
import type { Field } from '../contract/resource.js';
import type { Class } from '../contract/values.js';

// class-transformer does not export its metadata; Nest's own mapped types read it from here too.
const { defaultMetadataStorage: transformer } = createRequire(import.meta.url)('class-transformer/cjs/storage.js') as {
  defaultMetadataStorage: MetadataStorage;
};

/** What `@Exclude`, `@Expose` and `@ApiProperty` say, in our own options. */
export function impliedOptions(type: Class, property: string): PropertyOptions {
  const exclusion = transformer.findExcludeMetadata(type, property)?.options;
  const exposure = transformer.findExposeMetadata(type, property)?.options;
  const documented = apiPropertyOf(type, property);
  const options: PropertyOptions = {};
  if (documented?.readOnly) options.readOnly = true;
  if (documented?.writeOnly) options.writeOnly = true;
  if (exposure?.name) options.name = exposure.name;
  if (exposure?.groups?.length) options.groups = exposure.groups;
  if (exclusion?.toPlainOnly && !exclusion.toClassOnly) options.writeOnly = true;
  else if (exclusion?.toClassOnly && !exclusion.toPlainOnly) options.readOnly = true;
  else if (exclusion || (!exposure && transformer.getStrategy(type) === 'excludeAll')) options.hidden = true;
  return options;
}

/** The properties that `@Expose` names. */
export function exposedProperties(type: Class): string[] {
  return transformer.getExposedMetadatas(type).map((exposure) => exposure.propertyName!);
}

/** The properties that `@Type` names. class-transformer has no method that lists them. */
export function typedProperties(type: Class): string[] {
  const byClass = (transformer as unknown as { _typeMetadatas: Map<unknown, Map<string, unknown>> })._typeMetadatas;
  const parent = Object.getPrototypeOf(type) as Class | null;
  return [...(parent ? typedProperties(parent) : []), ...(byClass.get(type)?.keys() ?? [])];
}

/** The properties that `@ApiProperty` names. */
export function documentedProperties(type: Class): string[] {
  const names = Reflect.getMetadata('swagger/apiModelPropertiesArray', type.prototype as object) as
    string[] | undefined;
  return (names ?? []).map((name) => name.slice(1));
}

export function apiPropertyOf(type: Class, property: string): Record<string, unknown> | undefined {
  return Reflect.getMetadata('swagger/apiModelProperties', type.prototype as object, property) as
    Record<string, unknown> | undefined;
}

/** The type that TypeScript recorded for a property. */
export function reflectedType(type: Class, property: string): unknown {
  return Reflect.getMetadata('design:type', type.prototype as object, property);
}

/** The class that `@Type` names. */
export function transformedType(type: Class, property: string): unknown {
  return transformer.findTypeMetadata(type, property)?.typeFunction?.();
}

/** A property's `@Transform` functions, for bodies and for answers. */
export function transformsOf(type: Class, property: string): Pick<Field, 'transform' | 'serialize'> {
  const inward = chain(type, property, TransformationType.PLAIN_TO_CLASS);
  const outward = chain(type, property, TransformationType.CLASS_TO_PLAIN);
  return { transform: inward, serialize: outward && ((value, record) => outward(value, record())) };
}

function chain(
  type: Class,
  key: string,
  direction: TransformationType,
): ((value: unknown, obj: object) => unknown) | undefined {
  const steps = transformer.findTransformMetadatas(type, key, direction);
  if (steps.length === 0) return undefined;
  return (first, obj) =>
    steps.reduce((value, step): unknown => step.transformFn({ value, key, obj, type: direction, options: {} }), first);
}

/** The initial values of a class's properties. */
export function sampleOf(type: Class): Record<string, unknown> {
  try {
    // A copy of its own properties, so that no getter runs on an empty instance.
    return { ...new (type as new () => Record<string, unknown>)() };
  } catch {
    // Its constructor needs arguments.
    return {};
  }
}

export function isGetter(type: Class, property: string): boolean {
  for (let owner = type.prototype as object | null; owner; owner = Object.getPrototypeOf(owner) as object | null) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, property);
    if (descriptor) return descriptor.get !== undefined && descriptor.set === undefined;
  }
  return false;
}
