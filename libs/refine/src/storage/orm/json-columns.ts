import { type EntityMetadata, type EntityProperty, JsonType, Reference, ReferenceKind, Utils } from '@mikro-orm/core';
import { remember } from '../../contract/values.js';

const columns = new WeakMap<EntityMetadata, EntityProperty[]>();

/** The properties that have a JSON column of their own, those of an embeddable that is spread over columns included. */
export function jsonPropertiesOf(metadata: EntityMetadata): EntityProperty[] {
  const isInsideJson = ({ embedded }: EntityProperty): boolean => {
    const holder = embedded && (metadata.properties[embedded[0]] as EntityProperty);
    return holder !== undefined && (Boolean(holder.object) || isInsideJson(holder));
  };
  return remember(columns, metadata, () =>
    metadata.props.filter(
      (property) =>
        (property.kind === ReferenceKind.EMBEDDED ? property.object : property.customType instanceof JsonType) &&
        property.persist !== false &&
        !property.formula &&
        !isInsideJson(property),
    ),
  );
}

/** Whether a property's value, or anything inside it, passes a test. */
export function someInside(given: unknown, passes: (value: unknown) => boolean): boolean {
  if (passes(given)) return true;
  if (typeof given !== 'object' || given === null || ArrayBuffer.isView(given)) return false;
  if (Array.isArray(given)) return given.some((inner) => someInside(inner, passes));
  const value: unknown = Reference.unwrapReference(given);
  if (value !== given) return someInside(value, passes);
  return !Utils.isEntity(value) && Object.values(given).some((inner) => someInside(inner, passes));
}
