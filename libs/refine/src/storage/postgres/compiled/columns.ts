import type { EntityProperty, Platform } from '@mikro-orm/core';
import type { FieldType } from '#wire';
import { parseJson, stringifyJson } from '../../../contract/json-number.js';
import type { Field } from '../../../contract/resource.js';
import { hasOwnType } from '../../../resource/column-types.js';
import { isDay } from '../../../resource/dates.js';
import { fromEntityValue } from '../../../resource/entity-values.js';
import { ExactDate } from '../../../resource/exact-date.js';
import { floatOf } from '../../../resource/numbers.js';
import { inLocalTime, writesLocalTime } from '../../../resource/orm-zone.js';
import { arrayLiteral, timestampOf } from '../values.js';

/** The column types whose text we read as the driver and the ORM would, by the type of the field. */
const KNOWN_COLUMNS: Partial<Record<FieldType, RegExp>> = {
  text: /^(text|varchar|character varying|citext)(\(\d+\))?(\[\])?$/,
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

function columnTypeOf(field: Field): string {
  return (field.column?.type ?? field.mapping!.columnTypes[0] ?? 'text').toLowerCase();
}

/** Why only an entity can give a field's value, if that is so. */
export function fieldObstacle(field: Field): string | undefined {
  if (field.parts) return field.parts.map(fieldObstacle).find(Boolean);
  const { mapping } = field;
  if (field.source === 'computed' || !mapping) return 'a getter or a setter';
  const obstacle = propertyObstacle(mapping);
  if (obstacle) return obstacle;
  if (field.type === 'embedded') return 'an embeddable';
  if (hasOwnType(mapping)) return 'of a custom type';
  if (mapping.formula && field.type === 'text' && mapping.runtimeType !== 'string') return 'a formula of no known type';
  return KNOWN_COLUMNS[field.type]?.test(columnTypeOf(field)) ? undefined : `of the type ${columnTypeOf(field)}`;
}

/** Why a property of an entity may hold another value than its column, if that is so. */
export function propertyObstacle({ getter, setter, accessor, hydrate }: EntityProperty): string | undefined {
  if (getter || setter || accessor) return 'a getter or a setter';
  return hydrate === false ? 'not hydrated' : undefined;
}

/** Everything is selected as text, so that a prepared statement outlives a change of a column's type. */
export function textSql(field: Field, expression: string): string {
  // A cast would add the netmask, which the driver is not sent.
  if (field.capacity.otherType === 'inet') return `abbrev(${expression})`;
  return field.type === 'binary' ? `encode(${expression}, 'hex')` : `${expression}::text`;
}

export type Decoder = (text: string) => unknown;

/** From a column's text to a `Row`'s value. It takes the ORM's own steps wherever they could change the value. */
export function decoderOf(field: Field, platform: Platform): Decoder {
  const customType = field.mapping!.customType;
  const asTheOrm = (value: unknown): unknown =>
    fromEntityValue(field, customType ? customType.convertToJSValue(value, platform) : value);
  const numeric = NUMBER_COLUMN.test(columnTypeOf(field));
  const isDate = field.mapping!.runtimeType === 'Date';

  if (field.type === 'json') return (text) => parseJson(text);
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

/** From an entity's value, never null, to the JSON that PostgreSQL turns into the column's. */
export function encoderOf(field: Field, platform: Platform): Encoder | undefined {
  const customType = field.mapping!.customType;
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

/** From an encoded value to the text of a parameter. */
export function parameterOf(value: unknown, isJson = false): string | null {
  if (value === null) return null;
  if (isJson) return stringifyJson(value);
  if (Array.isArray(value)) return arrayLiteral(value.map((item) => parameterOf(item)));
  return value instanceof Date ? value.toISOString() : String(value as string);
}
