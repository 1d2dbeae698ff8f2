import type { FieldTest } from '../contract/query-input.js';
import type { Field } from '../contract/resource.js';
import { convert, Invalid, isStorable, UNSTORABLE } from '../resource/convert.js';

const NUMERIC = new Set(['integer', 'float', 'bigint', 'decimal']);
const JSON_NUMBER = /^-?(0|[1-9]\d{0,30})(\.\d{1,30})?$/;

/** A filter's value in a `Row`'s form, or an `Invalid`. */
export function typedValue(field: Field, given: unknown, literal: FieldTest['literal']): unknown {
  // The expression language boxes the digits of a number that a double cannot hold.
  const isNumber = typeof given === 'number' || typeof given === 'bigint' || given instanceof String;
  const takesNumber = NUMERIC.has(field.type) || typeof field.values?.[0] === 'number';
  if (literal === 'strict') {
    const takesString =
      field.type !== 'boolean' && (!takesNumber || field.type === 'bigint' || field.type === 'decimal');
    if (isNumber && !takesNumber)
      return new Invalid(field.type === 'boolean' ? 'must be true or false' : 'must be a string in quotes');
    if (typeof given === 'string' && !takesString)
      return new Invalid(`must be ${takesNumber ? 'a number' : 'true or false'}, without quotes`);
  }
  const value = isNumber && (typeof given !== 'number' || field.type === 'text') ? String(given) : given;
  if (field.type !== 'json') return convert(field, value);
  // The app's own type: code may give its value, and a caller its JSON.
  return typeof value === 'object' ? (field.fromEntity?.(value) ?? value) : value;
}

/** What a value may mean inside JSON that nothing describes. `25` in a URL is both the number and the string. */
export function untypedValues(given: unknown, literal: FieldTest['literal']): unknown[] | Invalid {
  if (given instanceof Date) return [given.toJSON()];
  if (typeof given === 'bigint' || given instanceof String) return [Number(given)];
  if (typeof given === 'boolean' || Number.isFinite(given)) return [given];
  if (typeof given !== 'string') return new Invalid('must be text, a number or a boolean');
  if (!isStorable(given)) return UNSTORABLE;
  if (literal !== 'text') return [given];
  if (JSON_NUMBER.test(given)) return [Number(given), given];
  return given === 'true' || given === 'false' ? [given === 'true', given] : [given];
}

export function textValue(given: unknown, literal: FieldTest['literal']): string | Invalid {
  if (typeof given === 'number' && literal !== 'strict') return String(given);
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
