import type { EntityMetadata, EntityProperty, Platform } from '@mikro-orm/core';
import type { Field } from '../contract/resource.js';

/** The SQL type that holds what a property can on MongoDB, where a plain number or string has no column to limit it. */
export function columnTypeOnMongo({
  type,
  columnTypes,
  length,
  primary,
  version,
  runtimeType,
}: EntityProperty): string {
  const declared = String(type).toLowerCase();
  if (declared === 'number' && !primary && !version) return 'double';
  if (declared === 'string' && length === undefined && columnTypes?.[0] === 'varchar(255)') return 'text';
  return columnTypes?.[0] ?? (runtimeType === 'string' ? 'text' : 'json');
}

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

/** The other side of a many-to-many, as the ORM makes it up on SQL. */
export function hiddenInverseOf({ name, kind }: EntityProperty, owner: EntityMetadata): EntityProperty {
  const inverse = { name: `${owner.className}_${name}__inverse`, kind, mappedBy: name, targetMeta: owner };
  return { ...inverse, owner: false, persist: false } as EntityProperty;
}

/** MongoDB's driver gives bytes in a wrapper, which the ORM leaves on a `blob`. */
export function bytesOf(value: unknown): Uint8Array {
  const { buffer } = value as { buffer?: unknown };
  return (buffer instanceof Uint8Array ? buffer : value) as Uint8Array;
}
