import type { EntityClass, EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { Field, MappedResource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import { wholeRowOf } from '../../../query/selection.js';
import { partsOf } from '../../../resource/ids.js';
import { isKnownColumn } from './columns.js';

/** With one table for several classes: an entity's own and those below it, by their discriminator values. */
export function classesOf({ root, class: own }: EntityMetadata): [value: string, type: EntityClass][] {
  const all = root.inheritanceType === 'sti' ? Object.entries(root.discriminatorMap ?? {}) : [];
  return all.filter(([, type]) => type === own || type.prototype instanceof own);
}

export function hasSubclasses(metadata: EntityMetadata): boolean {
  return classesOf(metadata).some(([, type]) => type !== metadata.class);
}

/** Whether the app's code or the ORM stands between a property and its column. */
export function isIndirect({ getter, setter, accessor, hydrate, userDefined }: EntityProperty): boolean {
  return Boolean(getter || setter || accessor) || hydrate === false || userDefined === false;
}

export function isComputed({ source }: Field): boolean {
  return source === 'computed';
}

/** Whether a field's value is read from an entity, and not straight from its column's text. */
export function needsEntity({ metadata, byProperty }: MappedResource, field: Field): boolean {
  if (metadata.virtual || hasSubclasses(metadata) || isComputed(field)) return true;
  const mapping = byProperty.get(field.property)?.mapping;
  return (mapping !== undefined && isIndirect(mapping)) || !partsOf(field).every(isKnownColumn);
}

const withEntities = new WeakMap<MappedResource, boolean>();

/** Whether some field of a resource does. */
export function needsEntities(resource: MappedResource): boolean {
  return remember(withEntities, resource, () => wholeRowOf(resource).some((field) => needsEntity(resource, field)));
}

/** The properties with columns that an entity is made of, for some fields to be read from it. */
export function propertiesFor({ metadata }: MappedResource, fields: readonly Field[]): EntityProperty[] {
  const names = new Set(fields.flatMap(({ property }) => [property, metadata.root.discriminatorColumn]));
  // A getter may use any property that is not lazy.
  const isWhole = metadata.virtual || fields.some(isComputed);
  // The root has the properties of all its subclasses.
  const { props, properties } = hasSubclasses(metadata) ? metadata.root : metadata;
  return props.filter((property) => {
    let top = property;
    while (top.embedded) top = properties[top.embedded[0]]!;
    return hasColumn(property) && (top.primary || names.has(top.name) || (isWhole && !top.lazy));
  });
}

export function hasColumn({ kind, owner, object, embedded, persist, formula }: EntityProperty): boolean {
  if (kind === 'm:1' || kind === '1:1') return Boolean(owner);
  const isStored = persist !== false || (formula !== undefined && !(embedded && object));
  return isStored && (kind === 'scalar' || (kind === 'embedded' && Boolean(object)));
}
