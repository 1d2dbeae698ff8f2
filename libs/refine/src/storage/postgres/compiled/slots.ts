import { type EntityManager, type EntityProperty, Reference } from '@mikro-orm/core';
import type { Field, MappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { convert } from '../../../resource/convert.js';
import { toEntityValue } from '../../../resource/entity-values.js';
import { partsOf, splitId } from '../../../resource/ids.js';
import { storedField } from '../../../resource/keys.js';
import { type Encoder, encoderOf } from './columns.js';

/** A property that the ORM writes, and its columns. An embeddable that is spread over columns has a slot for each. */
export interface Slot {
  property: string;
  /** The way from the property to a value inside its embeddable. */
  inner: readonly string[];
  mapping: EntityProperty;
  field: Field;
  columns: { name: string; part: Field; encode?: Encoder }[];
}

/** In the order of the entity's properties. */
export function slotsOf(em: EntityManager, resource: MappedResource): Slot[] {
  const slotsFor = (property: string, inner: string[], mapping: EntityProperty, field: Field | undefined): Slot[] => {
    if (!field || mapping.persist === false || mapping.formula) return [];
    if (field.type === 'embedded' && !field.column)
      return field.shape!.fields.flatMap((one) => slotsFor(property, [...inner, one.property], one.mapping!, one));
    const columns = partsOf(field).map((part) => ({
      name: part.column!.name,
      part,
      encode: encoderOf(part, em.getPlatform()),
    }));
    return [{ property, inner, mapping, field, columns }];
  };
  return resource.metadata.props.flatMap((mapping) =>
    slotsFor(mapping.name, [], mapping, storedField(resource.byProperty.get(mapping.name))),
  );
}

/** A slot's value in a row or an entity. An embeddable that is null or missing is so in each of its slots. */
export function valueIn(holder: Row, { property, inner }: Slot): unknown {
  let value = holder[property];
  for (const key of inner) if (value !== null && value !== undefined) value = (value as Row)[key];
  return value;
}

export function unwrap(value: unknown): unknown {
  return typeof value === 'object' && value !== null ? Reference.unwrapReference(value) : value;
}

/** Puts a key of several columns into a row of values by column. */
export function splitInto(row: Row, { columns }: Slot, id: string | null): void {
  const texts = id === null ? undefined : splitId(id);
  columns.forEach(({ name, part, encode }, index) => {
    const value = texts ? toEntityValue(part, convert(part, texts[index])) : null;
    row[name] = value !== null && encode ? encode(value) : value;
  });
}
