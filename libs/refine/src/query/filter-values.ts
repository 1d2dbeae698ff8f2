import { isJsonNumeric, JsonNumber, numberOf } from '../contract/json-number.js';
import type { FieldTest } from '../contract/query-input.js';
import type { Field } from '../contract/resource.js';
import { convert, Invalid, isSpecial, isStorable, UNSTORABLE } from '../resource/convert.js';
import { jsonSpelling } from '../resource/numbers.js';

const NUMERIC = new Set(['integer', 'float', 'bigint', 'decimal']);
const JSON_NUMBER = /^-?(0|[1-9]\d{0,999})(\.\d{1,1000})?([eE][+-]?\d{1,3})?$/;
const TOO_LONG = new Invalid('must be a number of at most 1000 digits');

/** A filter's value in a `Row`'s form, or an `Invalid`. */
export function typedValue(field: Field, given: unknown, literal: FieldTest['literal']): unknown {
  // The expression language boxes the digits of a number that a double cannot hold.
  const isNumber = isJsonNumeric(given) || typeof given === 'bigint' || given instanceof String;
  const takesNumber = NUMERIC.has(field.type) || typeof field.values?.[0] === 'number';
  if (literal === 'strict') {
    const takesString =
      field.type !== 'boolean' && (!takesNumber || field.type === 'bigint' || field.type === 'decimal');
    if (isNumber && !takesNumber)
      return new Invalid(field.type === 'boolean' ? 'must be true or false' : 'must be a string in quotes');
    if (typeof given === 'string' && !takesString && !isSpecial(field, given))
      return new Invalid(`must be ${takesNumber ? 'a number' : 'true or false'}, without quotes`);
  }
  const value = isNumber && (!isJsonNumeric(given) || field.type === 'text') ? String(given) : given;
  if (field.type !== 'json') {
    const converted = convert(field, value);
    return converted instanceof JsonNumber && !JSON_NUMBER.test(converted.digits) ? TOO_LONG : converted;
  }
  // The app's own type: code may give its value, and a caller its JSON.
  return typeof value === 'object' ? (field.fromEntity?.(value) ?? value) : value;
}

/** What a value may mean inside JSON that nothing describes. `25` given as text is both the number and the string. */
export function untypedValues(given: unknown, literal: FieldTest['literal']): unknown[] | Invalid {
  if (given instanceof Date) return [given.toJSON()];
  if (typeof given === 'bigint' || given instanceof String || given instanceof JsonNumber) {
    const digits = jsonSpelling(String(given)) ?? '';
    return JSON_NUMBER.test(digits) ? [numberOf(digits)] : TOO_LONG;
  }
  if (typeof given === 'boolean' || Number.isFinite(given)) return [given];
  if (typeof given !== 'string') return new Invalid('must be text, a number or a boolean');
  if (!isStorable(given)) return UNSTORABLE;
  if (literal !== 'text') return [given];
  // A bound takes the first meaning, and 12e345 is more often a code than a number.
  if (JSON_NUMBER.test(given)) return /e/i.test(given) ? [given, numberOf(given)] : [numberOf(given), given];
  return given === 'true' || given === 'false' ? [given === 'true', given] : [given];
}

export function textValue(given: unknown, literal: FieldTest['literal']): string | Invalid {
  if (isJsonNumeric(given) && literal !== 'strict') return String(given);
  if (typeof given !== 'string') return new Invalid('must be text');
  return isStorable(given) ? given : UNSTORABLE;
}

export function patternFault(pattern: string): Invalid | undefined {
  try {
    RegExp(pattern);
    return undefined;
  } catch {
    return new Invalid('must be a regular expression');
  }
}
