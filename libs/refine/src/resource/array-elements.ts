import {
  type EntityMetadata,
  type EntityProperty,
  EntitySchema,
  MetadataStorage,
  type Platform,
  types,
} from '@mikro-orm/core';
import type { AnyEntity } from '../contract/resource-options.js';
import type { Class } from '../contract/values.js';

/**
 * A mapping whose `type` is that of its elements. The ORM forgets that of `p.integer().array()` unless the column's type
 * tells it, so it is looked up in the declaration.
 */
export function withElementType(
  mapping: EntityProperty,
  owner: AnyEntity,
  property: string,
  platform: Platform,
): EntityProperty {
  if (!mapping.array || !(mapping.customType instanceof types.array)) return mapping;
  const declared = declaredTypeOf(owner, property, platform);
  const element = Object.values(types).find((type) => declared === type || declared?.constructor === type);
  return element ? { ...mapping, type: element.name } : mapping;
}

function declaredTypeOf(entity: AnyEntity, property: string, platform: Platform): object | undefined {
  const declaration = declarationOf(entity, platform);
  const own = declaration?.properties[property];
  if (own) return own.type as unknown as object;
  const parent: unknown = declaration?.extends ?? (typeof entity === 'function' && Object.getPrototypeOf(entity));
  const isEntity = typeof parent === 'function' || EntitySchema.is(parent);
  return isEntity ? declaredTypeOf(parent as AnyEntity, property, platform) : undefined;
}

/** What the app wrote, of which the ORM works on a copy. */
function declarationOf(entity: AnyEntity, platform: Platform): EntityMetadata | undefined {
  if (typeof entity !== 'function') return entity.meta as EntityMetadata;
  const schemas = [...platform.getConfig().get('entities'), EntitySchema.REGISTRY.get(entity as Class<never>)];
  const schema = schemas.find((other) => EntitySchema.is(other) && other.meta.class === entity) as
    EntitySchema | undefined;
  return schema?.meta ?? (Reflect.get(entity, MetadataStorage.META_SYMBOL) as EntityMetadata | undefined);
}
