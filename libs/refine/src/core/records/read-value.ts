import { isDeepStrictEqual } from 'node:util';
import { JsonType } from '@mikro-orm/core';
import { cloneValue, JsonNumber, numberOf } from '../../contract/json-number.js';
import type { Field, Shape } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { REQUIRED } from '../../resource/checks.js';
import { convert, Invalid, isStorable, nearestDouble, overflowOf, UNSTORABLE } from '../../resource/convert.js';
import { truncateMoment } from '../../resource/moments.js';
import { pathTo } from './faults.js';
import { checkNumbers, readJson, someNumber } from './read-json.js';
import { validate, type Validation } from './validate.js';

export interface Reading extends Validation {
  /** Whether hidden and read-only fields may be written. */
  privileged: boolean;
  /** Whether objects merge into what is there. */
  merging: boolean;
  ignoreUnknown: boolean;
  /** Whether a `number` property must get a plain number, as the body is for code and will not be stored. */
  plainNumbers?: boolean;
}

const TOO_MANY_DIGITS = new Invalid('has more digits than this field can keep');

/** One value of a body in a `Row`'s form. Returns nothing after recording a fault. */
export function readValue(
  field: Field,
  given: unknown,
  previous: unknown,
  path: string,
  reading: Reading,
  body: Row,
): unknown {
  const { faults } = reading;
  let value = given;
  try {
    // Code gives values that need no transforming.
    if (field.transform && value !== null && !reading.byProperty) value = field.transform(value, body);
  } catch {
    return faults.add(path, 'is not in a form that can be read');
  }
  if (value === '' && previous !== '' && field.nullable && (field.type !== 'text' || field.array)) value = null;
  // A document that is older than one of its fields shows null there, and may be sent back so.
  if (value === null || value === undefined)
    return field.nullable || previous === null
      ? null
      : faults.add(path, field.required ? REQUIRED : 'must not be empty');
  if (!field.array) return readOne(field, value, previous, path, reading);
  if (!Array.isArray(value)) return faults.add(path, 'must be an array');
  const whole = { ...reading, merging: false };
  const items = value.map((item, index) => {
    const at = pathTo(path, index);
    // What the caller cannot see in an element stays with its place in the array.
    return item === null
      ? faults.add(at, 'must not be empty')
      : readOne(field, item, (previous as unknown[] | null)?.[index], at, whole);
  });
  return items.includes(undefined) ? undefined : items;
}

function readOne(field: Field, value: unknown, previous: unknown, path: string, reading: Reading): unknown {
  if (field.shape)
    return readObject(
      field.shape,
      value,
      isObject(previous) ? previous : undefined,
      path,
      reading,
      field.type === 'embedded',
    );
  if (field.type === 'json')
    return field.toEntity ? readOwnType(field, value, path, reading) : readJson(value, previous, path, reading);
  // What another program stored may be sent back, even where it could not be written.
  if (previous instanceof JsonNumber && String(value) === previous.digits) return previous;
  let converted = convert(field, value);
  if (converted instanceof JsonNumber && reading.plainNumbers) converted = nearestDouble(converted, field);
  const fault = converted instanceof Invalid ? converted : (overflowOf(field, converted) ?? lossOf(field, converted));
  if (fault) return reading.faults.add(path, fault.reason);
  if (!checkNumbers(converted, previous, path, reading.faults)) return undefined;
  return field.type === 'timestamp' ? truncateMoment(converted as string, placesOf(field)) : converted;
}

/** The decimal places that a moment keeps. The database must not round a key, or the new row could not be found by it. */
function placesOf({ primary, capacity: { scale = 3 } }: Field): number {
  return primary ? scale : Math.max(scale, 3);
}

/** A `bigint` or `decimal` column may be mapped to a `number` property, through which every write passes. */
function lossOf({ type, toEntity }: Field, digits: unknown): Invalid | undefined {
  if ((type !== 'bigint' && type !== 'decimal') || toEntity !== Number) return undefined;
  return numberOf(digits as string) instanceof JsonNumber ? TOO_MANY_DIGITS : undefined;
}

function readOwnType(field: Field, value: unknown, path: string, reading: Reading): unknown {
  if (
    !(field.mapping?.customType instanceof JsonType) &&
    someNumber(value, ({ digits }) => numberOf(digits) instanceof JsonNumber)
  )
    return reading.faults.add(path, TOO_MANY_DIGITS.reason);
  try {
    const isJson =
      typeof value !== 'object' || Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
    return readJson(field.fromEntity!(isJson ? field.toEntity!(value) : value), undefined, path, {
      ...reading,
      merging: false,
    });
  } catch {
    return reading.faults.add(path, 'is not in a form that can be read');
  }
}

/** An object of a known shape, keyed by property. In an embeddable `null` is a value; in JSON a patch's `null` removes. */
export function readObject(
  shape: Shape,
  body: unknown,
  previous: Row | undefined,
  path: string,
  reading: Reading,
  keepsNulls = true,
): Row | undefined {
  const { faults, privileged } = reading;
  if (!isObject(body)) return faults.add(path, 'must be an object');
  const fields = shape.fields.filter((field) => privileged || !field.hidden);
  const nameOf = (field: Field): string => (reading.byProperty ? field.property : field.name);
  const result: Row = reading.merging ? { ...previous } : unwritableIn(shape, previous, privileged);
  const given: Row = {};
  for (const key of Object.keys(body)) {
    if (faults.isFull) return undefined;
    const value = body[key];
    const field = fields.find((candidate) => nameOf(candidate) === key);
    const at = pathTo(path, key);
    if (value === undefined || field?.source === 'computed' || (field?.readOnly && !privileged)) continue;
    if (!field && !shape.open) {
      if (!reading.ignoreUnknown) faults.addUnknown(at, key, () => fields.map(nameOf));
      continue;
    }
    const property = field?.property ?? key;
    if (value === null && reading.merging && !keepsNulls && previous?.[property] !== null) {
      delete result[property];
      continue;
    }
    if (!isStorable(key)) faults.add(path, UNSTORABLE.reason);
    const read = field
      ? readValue(field, value, previous?.[property], at, reading, body)
      : readJson(value, previous?.[property], at, reading);
    if (read === undefined) continue;
    if (field?.immutable && previous?.[property] != null && !isDeepStrictEqual(read, previous[property]))
      faults.add(at, 'cannot be changed');
    given[property] = read;
  }
  validate(shape.type, shape.fields, given, result, path, reading);
  Object.assign(result, given);
  for (const field of shape.fields) {
    const at = pathTo(path, nameOf(field));
    if (result[field.property] !== undefined || faults.has(at)) continue;
    if (field.default !== undefined) result[field.property] = cloneValue(field.default);
    else if (field.required) faults.add(at, REQUIRED);
    else if (field.mapping && field.nullable && field.source === 'stored') result[field.property] = null;
  }
  return result;
}

/** Replacing an object keeps the parts that the caller neither sees nor writes. */
function unwritableIn({ fields }: Shape, previous: Row | undefined, privileged: boolean): Row {
  if (!previous || privileged) return {};
  const kept = fields.filter(
    (field) => (field.hidden || field.readOnly || field.writeOnly) && previous[field.property] !== undefined,
  );
  return Object.fromEntries(kept.map(({ property }) => [property, previous[property]]));
}
