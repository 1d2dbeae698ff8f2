import { cloneValue, copyAsJson } from '../contract/json-number.js';
import type { Field, Resource, Shape } from '../contract/resource.js';
import { isObject, type Row } from '../contract/values.js';
import { sampleOf } from './class-metadata.js';
import { classOf } from './declarations.js';
import { fromEntityValue, toEntityValue } from './entity-values.js';

/** Gives one value that is neither null, an array nor an embedded object, in a `Row`'s form. */
type ReadValue = (field: Field, value: unknown) => unknown;

/** The whole row of a class that the ORM does not map: its declared fields, null for what is missing, and its getters. */
export function plainRowOf({ entity, fields }: Resource, source: object, read: ReadValue = (_, value) => value): Row {
  return rowIn({ type: classOf(entity), fields, open: false }, source as Row, read);
}

function rowIn({ type, fields }: Shape, source: Row, read: ReadValue): Row {
  const row: Row = {};
  const valueOf = (field: Field, value: unknown): unknown => {
    if (value === undefined || value === null) return null;
    return field.type === 'embedded' && isObject(value) ? rowIn(field.shape!, value, read) : read(field, value);
  };
  for (const field of fields) {
    if (field.source !== 'stored') continue;
    const value = source[field.property];
    row[field.property] =
      field.array && Array.isArray(value) ? value.map((item) => valueOf(field, item)) : valueOf(field, value);
  }
  let instance: Row | undefined;
  for (const field of fields) {
    if (field.source !== 'computed') continue;
    instance ??= { __proto__: type!.prototype as object, ...entityValuesOf(fields, row) };
    row[field.property] = asJson(fromEntityValue(field, instance[field.property]));
  }
  return row;
}

/** A copy of a row's stored values, in the class's own types. */
export function entityValuesOf(fields: readonly Field[], row: Row): Row {
  const given = fields.filter(({ property, source }) => source === 'stored' && row[property] !== undefined);
  return Object.fromEntries(
    given.map((field) => [field.property, toEntityValue(field, cloneValue(row[field.property]))]),
  );
}

/** A new row's values, over the initial values of its class. */
export function withInitialValues({ entity, fields }: Resource, values: Row): Row {
  const sample = sampleOf(classOf(entity));
  const initial = fields.filter(({ property }) => sample[property] !== undefined);
  return {
    ...Object.fromEntries(initial.map((field) => [field.property, storedValueOf(field, sample[field.property])])),
    ...values,
  };
}

/** A property's value in a `Row`'s form, sharing nothing with it. */
export function storedValueOf(field: Field, value: unknown): unknown {
  return asJson(fromEntityValue(field, value));
}

export function asJson(value: unknown): unknown {
  return typeof value === 'object' ? copyAsJson(value) : value;
}
