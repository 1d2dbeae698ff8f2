import type { EntityProperty, Platform } from '@mikro-orm/core';
import type { Field } from '../contract/resource.js';

/** Whether a property holds MongoDB's `ObjectId`, or a list of them. */
export function isObjectId({ type }: EntityProperty): boolean {
  return /^objectid(\[])?$/i.test(String(type));
}

/** In the API an `ObjectId` is its hex digits. */
export function typingOfObjectId(
  mapping: EntityProperty,
  platform: Platform,
): Pick<Field, 'type' | 'array' | 'capacity' | 'toEntity' | 'fromEntity'> {
  const array = Boolean(mapping.array) || String(mapping.type).endsWith('[]');
  const each =
    (convert: (value: unknown) => unknown) =>
    (value: unknown): unknown =>
      Array.isArray(value) ? value.map((item) => (item === null ? null : convert(item))) : convert(value);
  return {
    type: 'text',
    array,
    capacity: { objectId: true },
    toEntity: each((value) => platform.denormalizePrimaryKey(value as string)),
    fromEntity: each(String),
  };
}
