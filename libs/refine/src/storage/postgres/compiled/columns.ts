import { JsonType, type Platform, Utils } from '@mikro-orm/core';
import type { FieldType } from '#wire';
import { stringifyJson } from '../../../contract/json-number.js';
import type { Field } from '../../../contract/resource.js';
import { hasOwnType } from '../../../resource/column-types.js';
import { isDay } from '../../../resource/dates.js';
import { fromEntityValue } from '../../../resource/entity-values.js';
import { ExactDate } from '../../../resource/exact-date.js';
import { floatOf } from '../../../resource/numbers.js';
import { inLocalTime, writesLocalTime } from '../../../resource/orm-zone.js';
import { isBoxArray } from '../../orm/unusual-arrays.js';
import { arrayLiteral, timestampOf } from '../values.js';

/** The column types whose text we read as the driver and the ORM would, by the type of the field. */
const KNOWN_COLUMNS: Partial<Record<FieldType, RegExp>> = {
  text: /^(text|varchar|character varying|citext)(\(\d+\))?(\[\])?$|^((bp)?char|character)(\(\d+\))?$|^inet$/,
  integer: /^(smallint|int|integer|int[24]|(small)?serial[24]?|text(?=\[))(\[\])?$/,
  bigint: /^(bigint|int8|bigserial|serial8)$/,
  decimal: /^(numeric|decimal)(\(.*\))?$/,
  float: /^(real|float[48]?|double precision|(text|real|float[48]|double precision)\[\])$/,
  boolean: /^bool(ean)?$/,
  timestamp: /^timestamp(tz)?(\(\d\))?( with(out)? time zone)?$/,
  date: /^date$/,
  time: /^time(\(\d\))?$/,
  uuid: /^uuid(\[\])?$/,
  json: /^jsonb?$/,
  binary: /^bytea$/,
  fulltext: /^tsvector$/,
  enum: /^(?!char|bpchar)/,
};

const NUMBER_COLUMN = /^(smallint|int|integer|int[24]|(small)?serial[24]?|real|float[48]?|double precision)(\[\])?$/;

const FRACTION_COLUMN = /^(numeric|decimal|real|float|double)/;

function columnTypeOf(field: Field): string {
  return (field.column?.type ?? field.mapping!.columnTypes[0] ?? 'text').toLowerCase();
}

/** Whether `decoderOf` reads a field's column. Any other is read through an entity. */
export function isKnownColumn(field: Field): boolean {
  const { mapping, type } = field;
  if (!mapping || field.source !== 'stored' || hasOwnType(mapping)) return false;
  if (mapping.formula && type === 'text' && mapping.runtimeType !== 'string') return false;
  // The entity may take it for an array of text, but its elements are parted by semicolons.
  if (isBoxArray(field)) return false;
  return KNOWN_COLUMNS[type]?.test(columnTypeOf(field)) ?? false;
}

/** Everything is selected as text, so that a prepared statement outlives a change of a column's type. */
export function textSql(field: Field, expression: string): string {
  // A cast would add the netmask, which the driver is not sent.
  if (field.capacity.otherType === 'inet') return `abbrev(${expression})`;
  return field.type === 'binary' ? `encode(${expression}, 'hex')` : `${expression}::text`;
}

/** The text that the driver would be sent. Where that is a field's own text, the two are selected only once. */
export function driverTextSql(field: Field | undefined, expression: string): string {
  if (field && isKnownColumn(field) && field.type !== 'boolean' && field.type !== 'binary')
    return textSql(field, expression);
  return `case when num_nulls(${expression}) = 0 then concat(${expression}) end`;
}

export type Decoder = (text: string) => unknown;

/** From a column's text, other than JSON, to a `Row`'s value. It takes the ORM's own steps wherever they could change the value. */
export function decoderOf(field: Field, platform: Platform): Decoder {
  const customType = field.mapping!.customType;
  const asTheOrm = (value: unknown): unknown =>
    fromEntityValue(field, customType ? customType.convertToJSValue(value, platform) : value);
  const numeric = NUMBER_COLUMN.test(columnTypeOf(field));
  const isDate = field.mapping!.runtimeType === 'Date';

  if (field.array) {
    return (text) => {
      const items = platform.unmarshallArray(text) as (string | null)[];
      return asTheOrm(numeric ? items.map((item) => (item === null ? null : Number(item))) : items);
    };
  }
  if (numeric) return field.type === 'float' ? floatOf : Number;
  switch (field.type) {
    case 'boolean':
      return (text) => text === 'true';
    case 'binary':
      return (text) => Buffer.from(text, 'hex').toString('base64');
    case 'timestamp':
      return (text) => isoOfUtc(text) ?? (isDate ? timestampOf(field, text, platform) : asTheOrm(text));
    case 'date':
      return (text) => (isDate && isDay(text) ? asTheOrm(midnightOf(text, platform)) : text);
    case 'bigint':
    case 'decimal':
      return asTheOrm;
    default:
      return String;
  }
}

/** `2026-03-01 12:00:00.5+00` needs no `Date` to become ISO. */
function isoOfUtc(text: string): string | undefined {
  if (text[10] !== ' ' || !text.endsWith('+00')) return undefined;
  const fraction = text.slice(20, -3);
  return `${text.slice(0, 10)}T${text.slice(11, 19)}.${fraction.padEnd(fraction.length > 3 ? 6 : 3, '0')}Z`;
}

function midnightOf(day: string, platform: Platform): unknown {
  const zone = platform.getTimezone();
  return platform.parseDate(!zone || zone === 'local' ? day : day + zone);
}

export type Encoder = (value: unknown) => unknown;

/** Whether a column holds a field's value as it is: a known one, or any that takes text, such as an `interval`. */
export function isPlainColumn(field: Field): boolean {
  return isKnownColumn(field) || (field.type === 'text' && !field.array && !hasOwnType(field.mapping!));
}

/**
 * From an entity's value, never null, to the JSON that PostgreSQL turns into the column's. For a column that is not
 * plain it gives the column's text, or nothing if only the ORM can write the value.
 */
export function encoderOf(field: Field, platform: Platform): Encoder | undefined {
  const customType = field.mapping!.customType;
  if (!isPlainColumn(field)) return (value) => ownTypeText(field, value, platform);
  if (field.type === 'binary') return (value) => `\\x${Buffer.from(value as Uint8Array).toString('hex')}`;
  if (!field.array && (field.type === 'timestamp' || field.type === 'date')) {
    const local = writesLocalTime(platform);
    return (value) => {
      if (value instanceof ExactDate) return value.clone();
      return local && value instanceof Date ? inLocalTime(value.toISOString()) : value;
    };
  }
  if (field.type === 'json' || !customType) return undefined;
  if (!field.array) return (value): unknown => customType.convertToDatabaseValue(value, platform);
  const { toDbValue } = customType as { toDbValue?: Encoder };
  return toDbValue && ((values) => (values as unknown[]).map((value) => (value === null ? null : toDbValue(value))));
}

/** What the app's own type makes of a value, where text in a parameter means what the ORM's literal would. */
function ownTypeText(field: Field, value: unknown, platform: Platform): string | null | undefined {
  const { customType, hasConvertToDatabaseValueSQL } = field.mapping!;
  if (!hasOwnType(field.mapping!)) return value === null ? null : undefined;
  if (hasConvertToDatabaseValueSQL || customType instanceof JsonType) return undefined;
  const stored: unknown = customType!.convertToDatabaseValue(value, platform, { mode: 'serialization' });
  if (stored === null || typeof stored === 'string') return stored;
  if (stored instanceof Uint8Array) return `\\x${Buffer.from(stored).toString('hex')}`;
  if (Utils.isPlainObject(stored)) return JSON.stringify(stored);
  // A column of integers rounds a literal's fraction, and refuses that of a parameter.
  const isExact =
    Number.isSafeInteger(stored) || (Number.isFinite(stored) && FRACTION_COLUMN.test(columnTypeOf(field)));
  return isExact || typeof stored === 'boolean' || typeof stored === 'bigint' ? String(stored as number) : undefined;
}

/** From an encoded value to the text of a parameter. */
export function parameterOf(value: unknown, isJson = false): string | null {
  if (value === null) return null;
  if (isJson) return stringifyJson(value);
  if (Array.isArray(value)) return arrayLiteral(value.map((item) => parameterOf(item)));
  return value instanceof Date ? value.toISOString() : String(value as string);
}
