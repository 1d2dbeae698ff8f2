import type { FieldType } from '#wire';
import { isJsonNumeric, JsonNumber, numberOf } from '../contract/json-number.js';
import type { Field, Resource } from '../contract/resource.js';
import type { Id } from '../contract/values.js';
import { unpadded } from './column-traits.js';
import { parseMoment, trimTime } from './dates.js';
import { joinId, splitId } from './ids.js';
import { expandedDigits, jsonSpelling, padDecimal, plainDigits } from './numbers.js';
import { repeatsLocalTime } from './orm-zone.js';
import { BOUND_MESSAGES } from './plain-wording.js';

/** Why a value does not fit its field. */
export class Invalid {
  constructor(readonly reason: string) {}
}

const INTEGER = /^[+-]?\d{1,40}$/;
const DECIMAL = /^([+-]?)(\d{0,1000})(?:\.(\d{0,1000}))?$/;
const TIME = /^((?:[01]\d|2[0-3]):[0-5]\d)(?::([0-5]\d)(\.\d{1,6})?)?$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const OBJECT_ID = /^[\da-f]{24}$/i;
const BOOLEANS = new Map<unknown, boolean>([
  [true, true],
  ['true', true],
  ['1', true],
  [1, true],
  [false, false],
  ['false', false],
  ['0', false],
  [0, false],
]);
/** A number that a double prints may have been rounded by its sender. A `JsonNumber` cannot have been. */
const AS_STRING = new Invalid('has more digits than a JSON number can keep: send it as a string');

/** Text that every database can keep. */
export function isStorable(text: string): boolean {
  return !text.includes('\0') && text.isWellFormed();
}

export const UNSTORABLE = new Invalid('holds a character that cannot be stored, such as NUL');

type Converter = (value: unknown, field: Field) => unknown;

const CONVERTERS: Record<FieldType, Converter> = {
  text: toText,
  fulltext: toText,
  integer(given, field) {
    const value = digitsIn(given);
    const number = typeof value === 'string' && INTEGER.test(value) ? Number(value) : value;
    const { min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER } = field.capacity;
    return Number.isInteger(number) ? within(number as number, { min, max }) : new Invalid('must be a whole number');
  },
  float(value, field) {
    const digits = value instanceof JsonNumber ? value.digits : typeof value === 'string' && jsonSpelling(value);
    const number = digits ? numberOf(digits) : value;
    if (number instanceof JsonNumber) return isInJson(field) ? number : nearestDouble(number, field);
    return Number.isFinite(number) ? within(number as number, field.capacity) : new Invalid('must be a number');
  },
  bigint(value, { capacity }) {
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) return AS_STRING;
    const digits = typeof value === 'number' || typeof value === 'bigint' ? String(value) : digitsIn(value);
    if (typeof digits !== 'string' || !INTEGER.test(digits)) return new Invalid('must be a whole number');
    const number = BigInt(digits);
    const fits = BigInt.asIntN(64, number) === number || (capacity.unsigned && BigInt.asUintN(64, number) === number);
    return fits ? String(number) : new Invalid('has too many digits');
  },
  decimal(value, field) {
    if (typeof value === 'number' && Number(value.toPrecision(15)) !== value) return AS_STRING;
    const digits = typeof value === 'number' ? plainDigits(value) : digitsIn(value);
    const match = typeof digits === 'string' && /\d/.test(digits) ? DECIMAL.exec(digits) : null;
    if (!match) return new Invalid('must be a decimal number, such as 12.50');
    const sign = match[1] === '-' && /[1-9]/.test(match[0]) ? '-' : '';
    return padDecimal(
      `${sign}${match[2]!.replace(/^0+/, '') || '0'}${match[3] ? `.${match[3]}` : ''}`,
      field.capacity.scale,
    );
  },
  boolean: (value) =>
    BOOLEANS.get(typeof value === 'string' ? value.toLowerCase() : value) ?? new Invalid('must be true or false'),
  date(value) {
    const moment = momentOf(value);
    // The day of any other time depends on a zone that we do not know.
    return moment?.midnight ? moment.day : new Invalid('must be a date, such as 2026-03-01');
  },
  timestamp: (value) => momentOf(value)?.iso ?? new Invalid('must be a date and time, such as 2026-03-01T12:00:00Z'),
  time(value) {
    const match = typeof value === 'string' ? TIME.exec(value) : null;
    return match
      ? trimTime(`${match[1]}:${match[2] ?? '00'}${match[3] ?? ''}`)
      : new Invalid('must be a time, such as 14:30:00');
  },
  uuid: (value) =>
    typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : new Invalid('must be a UUID'),
  enum: (value, { values }) =>
    values!.find((choice) => choice === value || String(choice) === value) ??
    new Invalid(`must be one of: ${values!.join(', ')}`),
  binary(value) {
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
    const canonical = typeof value === 'string' ? Buffer.from(value, 'base64').toString('base64') : undefined;
    return canonical?.replaceAll('=', '') === (value as string).replaceAll?.('=', '') && canonical !== undefined
      ? canonical
      : new Invalid('must be base64');
  },
  composite(value, { parts }) {
    const texts = typeof value === 'string' ? splitId(value) : [];
    const values =
      texts.length === parts!.length ? texts.map((text, index) => convert(parts![index]!, text)) : undefined;
    return values && !values.some((part) => part instanceof Invalid)
      ? joinId(values)
      : new Invalid(`must be ${parts!.length} key values joined by ~`);
  },
  json: (value) => value,
  embedded: (value) => value,
};

/** Turns one value that is not null into a `Row`'s form, or returns an `Invalid`. For an array field, one element. */
export function convert(field: Field, value: unknown): unknown {
  const converted = CONVERTERS[field.type](value, field);
  if (!(converted instanceof Invalid)) return converted;
  const text = value instanceof Date ? value.toJSON() : value instanceof JsonNumber ? value.digits : value;
  return isSpecial(field, text) ? text : converted;
}

/** Whether a value is one that the field's column can hold beyond the usual ones of its type, such as `infinity`. */
export function isSpecial({ capacity }: Field, value: unknown): boolean {
  return typeof value === 'string' && (capacity.special?.test(value) ?? false);
}

/** The id that a value names, or nothing if no record could have it. */
export function toId(resource: Resource, value: unknown): Id | undefined {
  if (!resource.id || value === null || value === undefined) return undefined;
  const id = convert(resource.id, isJsonNumeric(value) && resource.id.type === 'text' ? String(value) : value);
  return id instanceof Invalid ? undefined : (id as Id);
}

/** Whether a converted value is too long for its column. A filter may ask for one; a write may not. */
export function overflowOf(field: Field, value: unknown): Invalid | undefined {
  const { type, capacity } = field;
  const { length, precision, scale = 0 } = capacity;
  // No bound would hold NaN, and it would spread to every sum.
  if ((type === 'float' || type === 'decimal') && isSpecial(field, value)) return new Invalid('must be a number');
  if (type === 'integer' && typeof value === 'string') return within(Number(value), capacity) as Invalid;
  if (type === 'text' && length !== undefined) {
    const text = value as string;
    const tooLong = text.length > length && (text.length > 2 * length || Array.from(text).length > length);
    return tooLong ? new Invalid(BOUND_MESSAGES.maxLength(length)) : undefined;
  }
  if (type === 'time' && ((value as string).split('.')[1]?.length ?? 0) > (capacity.scale ?? Infinity))
    return new Invalid(scale === 0 ? 'must have whole seconds' : `must have at most ${scale} decimal places`);
  if (capacity.localTime && !isSpecial(field, value) && repeatsLocalTime(value as string))
    return new Invalid("cannot be kept: its column has no zone, and the server's clock shows this time twice");
  if (type !== 'decimal' || precision === undefined) return undefined;
  const [whole, fraction = ''] = (value as string).replace(/^-?0?/, '').split('.');
  if (fraction.length > scale) return new Invalid(`must have at most ${scale} decimal places`);
  return whole!.length > precision - scale
    ? new Invalid(`must have at most ${precision - scale} digits before the point`)
    : undefined;
}

/** A double is approximate, so it may round a fraction. It must not change a whole number, or lose a number altogether. */
export function nearestDouble(number: JsonNumber, { capacity }: Field): unknown {
  const double = Number(number);
  if (!Number.isFinite(double)) return new Invalid('is too large for a floating-point number');
  if (double === 0) return new Invalid('is too small for a floating-point number');
  return /^-?\d+$/.test(number.digits) && BigInt(number.digits) !== BigInt(double)
    ? new Invalid('has more digits than a floating-point number can keep')
    : within(double, capacity);
}

/** Whether a field's numbers are stored as JSON, which has room for any digits. */
function isInJson({ mapping, column, array, primary }: Field): boolean {
  return mapping ? column?.path !== undefined && !array : !primary;
}

function digitsIn(value: unknown): unknown {
  return value instanceof JsonNumber ? expandedDigits(value) : value;
}

function toText(value: unknown, { capacity }: Field): unknown {
  if (typeof value !== 'string') return new Invalid('must be text');
  if (capacity.objectId) return OBJECT_ID.test(value) ? value.toLowerCase() : new Invalid('must be 24 hex digits');
  if (!isStorable(value)) return UNSTORABLE;
  return capacity.padded ? unpadded(value) : value;
}

function within(number: number, { min = -Infinity, max = Infinity }: Field['capacity']): unknown {
  if (number < min) return new Invalid(BOUND_MESSAGES.min(min));
  // Adding zero turns -0 into 0.
  return number > max ? new Invalid(BOUND_MESSAGES.max(max)) : number + 0;
}

function momentOf(value: unknown): ReturnType<typeof parseMoment> {
  const text = value instanceof Date ? value.toJSON() : value;
  return typeof text === 'string' ? parseMoment(text) : undefined;
}
