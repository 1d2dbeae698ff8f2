import type { Field } from '../contract/resource.js';
import { isObject, type Row } from '../contract/values.js';

/** A `Row`'s value as the entity has it: a `Date`, a `bigint`, a `Buffer`. */
export function toEntityValue(field: Field, value: unknown): unknown {
  if (value === null || value === undefined) return value;
  if (field.type === 'embedded') return mapInside(field, value, toEntityValue);
  return field.toEntity ? field.toEntity(value) : value;
}

/** An entity's value as a `Row` has it. */
export function fromEntityValue(field: Field, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if (field.type === 'embedded') return mapInside(field, value, fromEntityValue);
  return field.fromEntity ? field.fromEntity(value) : value;
}

function mapInside(field: Field, value: unknown, map: (field: Field, value: unknown) => unknown): unknown {
  const mapOne = (item: unknown): unknown => {
    if (!isObject(item)) return item;
    const mapped: Row = {};
    for (const inner of field.shape!.fields) {
      // What a getter computes is read and never written, and a write-only input the other way round.
      if (inner.source === (map === toEntityValue ? 'computed' : 'transient')) continue;
      const result = map(inner, item[inner.property]);
      if (result !== undefined) mapped[inner.property] = result;
    }
    return mapped;
  };
  return Array.isArray(value) ? value.map(mapOne) : mapOne(value);
}
