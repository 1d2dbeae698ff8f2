import { copyAsJson } from '../../contract/json-number.js';
import type { Field, Shape } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { toEntityValue } from '../../resource/entity-values.js';

/** Plain JSON, with a `bigint` as its digits. `substitute` may replace an object before its own `toJSON` counts. */
export function jsonOf(value: unknown, substitute?: (value: unknown) => unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value ?? null;
  return copyAsJson(value, function (this: Row, key, inner: unknown) {
    return typeof inner === 'bigint' ? String(inner) : (substitute?.(this[key]) ?? inner);
  });
}

/** A `Row`'s value as an answer shows it. */
export function wireValue(field: Field, value: unknown, record: () => object): unknown {
  if (value === null || value === undefined) return null;
  if (field.serialize) return jsonOf(field.serialize(toEntityValue(field, value), record));
  return field.shape?.type ? eachObject(value, (object) => shownIn(field.shape!, object, false)) : value;
}

/** A `Row`'s value as `ResourceService` returns it. */
export function serviceValue(field: Field, value: unknown): unknown {
  return field.shape?.type
    ? eachObject(value, (object) => shownIn(field.shape!, object, true, field.type === 'embedded'))
    : toEntityValue(field, value);
}

function eachObject(value: unknown, map: (object: Row) => Row): unknown {
  if (Array.isArray(value)) return value.map((item) => eachObject(item, map));
  return isObject(value) ? map(value) : value;
}

function shownIn({ fields, open }: Shape, object: Row, asEntity: boolean, typed = false): Row {
  const shown: Row = open ? { ...object } : {};
  for (const field of fields) {
    const value = object[field.property];
    if (field.hidden || field.writeOnly || value === undefined) continue;
    if (asEntity) shown[field.property] = typed || field.shape ? serviceValue(field, value) : value;
    else shown[field.name] = wireValue(field, value, () => object);
  }
  return shown;
}

/** What the app's code returned, cut to the declared properties of its class. */
export function wireObject(
  fields: readonly Field[],
  object: Row,
  substitute: (value: unknown) => unknown = () => undefined,
): Row {
  const shown: Row = {};
  for (const field of fields) {
    if (field.hidden || field.writeOnly) continue;
    const value = object[field.property];
    if (value === undefined) continue;
    const one = (item: unknown): unknown => {
      if (item instanceof Uint8Array) return Buffer.from(item).toString('base64');
      return (
        substitute(item) ??
        (field.shape && !field.shape.open && isObject(item)
          ? wireObject(field.shape.fields, item, substitute)
          : jsonOf(item, substitute))
      );
    };
    shown[field.name] =
      field.serialize && value !== null
        ? jsonOf(field.serialize(value, () => object))
        : Array.isArray(value)
          ? value.map(one)
          : one(value);
  }
  return shown;
}
