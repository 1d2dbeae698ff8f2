import { type EntityManager, type EntityProperty, Reference } from '@mikro-orm/core';
import type { Field, KeyedMappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { convert } from '../../../resource/convert.js';
import { toEntityValue } from '../../../resource/entity-values.js';
import { partsOf, splitId } from '../../../resource/ids.js';
import { storedField } from '../../../resource/keys.js';
import { type Encoder, encoderOf } from './columns.js';

/** A property that the ORM writes, and its columns. */
export interface Slot {
  property: string;
  mapping: EntityProperty;
  field: Field;
  columns: { name: string; part: Field; encode?: Encoder }[];
}

/** In the order of the entity's properties. */
export function slotsOf(em: EntityManager, resource: KeyedMappedResource): Slot[] {
  return resource.metadata.props.flatMap((mapping) => {
    const property = mapping.name as string;
    const field = storedField(resource.byProperty.get(property));
    if (!field || mapping.persist === false || mapping.formula) return [];
    const columns = partsOf(field).map((part) => ({
      name: part.column!.name,
      part,
      encode: encoderOf(part, em.getPlatform()),
    }));
    return { property, mapping, field, columns };
  });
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
