import type { Platform } from '@mikro-orm/core';
import { badQuery, quoted } from '../../contract/errors.js';
import { JsonNumber } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import { isFractionalTime } from '../../resource/column-types.js';
import { padDecimal } from '../../resource/numbers.js';
import { fitsBson, withJsonNumbers } from './numbers.js';
import { isJson } from './operands.js';

/** The digits of MongoDB's Decimal128. */
export const DECIMAL_DIGITS = 34;

/**
 * MikroORM takes keys such as `$inc` for operators, and the driver takes `_bsontype` for a type of its own. Three of
 * JSON Schema's keys mean nothing to either.
 */
const RESERVED_KEY = /^(\$(?!(ref|defs|schema)$)|_bsontype$)/;

/** A `Row`'s value as the ORM stores it. For an array field, one element. */
export function toStored(field: Field, value: unknown, platform: Platform): unknown {
  if (value instanceof JsonNumber && !fitsBson(value))
    throw badQuery(field.name, `MongoDB compares numbers of at most ${DECIMAL_DIGITS} digits`);
  // What the ORM does not map is inside JSON.
  if (!field.mapping || isJson(field)) return value;
  try {
    const given = field.array ? [value] : value;
    const held = field.toEntity ? field.toEntity(given) : given;
    const type = field.mapping.customType;
    const stored: unknown = type ? type.convertToDatabaseValue(held, platform, { fromQuery: true }) : held;
    return field.array ? (stored as unknown[])[0] : stored;
  } catch {
    throw badQuery(field.name, `${quoted(value)} is not a value of this field`);
  }
}

/** The way back, for what `comparable` gives. */
export function fromStored(field: Field, stored: unknown, platform: Platform): unknown {
  if (stored === null || stored === undefined) return null;
  if (isKeptAsDigits(field, platform)) return digitsOf(stored, field.capacity.scale ?? 0);
  const type = field.mapping?.customType;
  const held: unknown = type ? type.convertToJSValue(stored, platform) : stored;
  return withJsonNumbers(field.fromEntity ? field.fromEntity(held) : held);
}

/** The ORM stores such numbers as text, where 9 would come after 10. */
export function isKeptAsDigits(field: Field, platform: Platform): boolean {
  if (field.type === 'decimal') return true;
  const isNumeric = field.type === 'bigint' || field.type === 'float';
  return isNumeric && typeof toStored(field, field.type === 'float' ? 1 : '1', platform) === 'string';
}

/** An expression of a field's value, in a form that orders as the field does. */
export function comparable(field: Field, expression: unknown, platform: Platform): unknown {
  if (isFractionalTime(field)) return trimmedTime(expression);
  return isKeptAsDigits(field, platform) ? asDecimal(expression) : expression;
}

function trimmedTime(time: unknown): unknown {
  const fraction = { $rtrim: { input: { $substrBytes: [time, 8, -1] }, chars: '.0' } };
  return { $cond: [{ $eq: [time, null] }, null, { $concat: [{ $substrBytes: [time, 0, 8] }, fraction] }] };
}

export function asDecimal(input: unknown): unknown {
  return { $convert: { input, to: 'decimal', onError: null } };
}

/** A `Row`'s value in an expression, where bare text that starts with `$` would be a field path. */
export function literalOf(field: Field, value: unknown, platform: Platform): unknown {
  if (!isKeptAsDigits(field, platform)) return { $literal: toStored(field, value, platform) };
  const digits = String(value);
  if (digits.replace(/^-?[0.]*|\./g, '').replace(/0+$/, '').length > DECIMAL_DIGITS)
    throw badQuery(field.name, `MongoDB compares numbers of at most ${DECIMAL_DIGITS} digits`);
  return asDecimal({ $literal: digits });
}

/** A Decimal128 without its exponent. */
export function digitsOf(decimal: unknown, scale: number): string {
  const [, sign, whole = '', fraction = '', exponent = '0'] =
    /^(-?)(\d+)(?:\.(\d+))?(?:E([+-]\d+))?$/i.exec(String(decimal)) ?? [];
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, '0');
  const split = Math.max(point, 1);
  const plain = `${digits.slice(0, split).replace(/^0+(?=\d)/, '')}.${digits.slice(split) || '0'}`;
  return padDecimal(/[1-9]/.test(plain) ? sign + plain : plain, scale);
}

export function reservedKeyIn(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  for (const [key, inner] of Object.entries(value)) {
    const reserved = RESERVED_KEY.test(key) ? key : reservedKeyIn(inner);
    if (reserved !== undefined) return reserved;
  }
  return undefined;
}
