import { type EntityProperty, type Platform, types } from '@mikro-orm/core';
import { plainToInstance } from 'class-transformer';
import type { FieldType } from '#wire';
import { copyAsJson, JsonNumber } from '../contract/json-number.js';
import type { Field } from '../contract/resource.js';
import { type Class, isPlainObject } from '../contract/values.js';
import { specialValuesOf, traitsOf, unpadded } from './column-traits.js';
import { isDay, trimTime } from './dates.js';
import { ExactDate } from './exact-date.js';
import { geometryOf, textOfParsed } from './geometries.js';
import { dateMakerFor, dayOf, isoOf, storedMoment } from './moments.js';
import { decimalOfDouble, DOUBLE_DIGITS, floatOf, padDecimal, plainDigits } from './numbers.js';
import { bytesOf, columnTypeOnMongo, isObjectId, typingOfObjectId } from './mongo-types.js';
import { localDayOf, localMidnightOf, writesLocalTime, ZONELESS_TIMESTAMP } from './orm-zone.js';
import { familyOf, isMongoPlatform, isPostgresPlatform, type SqlFamily } from './platforms.js';

/** What a field's type decides. */
export type FieldTyping = Pick<Field, 'type' | 'array' | 'capacity' | 'values' | 'toEntity' | 'fromEntity'>;

const SQL_TYPES: [RegExp, FieldType][] = [
  [/^(bigint|bigserial|int8|serial8)\b/, 'bigint'],
  [/^(bool|boolean)\b|^tinyint\(1\)/, 'boolean'],
  [/^((tiny|small|medium)?int(eger|2|4)?|(small)?serial[24]?)\b/, 'integer'],
  [/^(numeric|decimal)\b/, 'decimal'],
  [/^(real|float[48]?|double)\b/, 'float'],
  [/^(timestamp|datetime)/, 'timestamp'],
  [/^date\b/, 'date'],
  [/^time\b(?!.*with time zone)/, 'time'],
  [/^uuid\b/, 'uuid'],
  [/^jsonb?\b/, 'json'],
  [/^(bytea|(tiny|medium|long)?blob|(var)?binary)\b/, 'binary'],
  [/^tsvector\b/, 'fulltext'],
];

const RUNTIME_TYPES: Record<string, FieldType> = {
  string: 'text',
  number: 'float',
  boolean: 'boolean',
  date: 'timestamp',
  bigint: 'bigint',
  buffer: 'binary',
  uint8array: 'binary',
};

const INTEGER_BITS: [RegExp, number][] = [
  [/^tinyint/, 8],
  [/^(smallint|int2|smallserial|serial2)/, 16],
  [/^mediumint/, 24],
];

/** An array may be kept as text, whatever its elements are. */
const ELEMENT_READERS: Partial<Record<FieldType, (element: unknown) => unknown>> = {
  integer: Number,
  float: (element) => (element instanceof JsonNumber ? element : floatOf(element)),
  boolean: (element) => ['true', 't', '1'].includes(String(element)),
};

/** SQLite's `integer` has 64 bits, of which a `number` holds these. */
const SAFE_INTEGERS = { min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER };

const BUILT_IN_TYPES = new Set<unknown>(Object.values(types));
const PLAIN_TYPES = new Set(['FullTextType', 'RefineTextKey', 'RefineSerialKey', 'RefineIndexedText']);

/** Whether the app's own `Type` stands between the property and its column. */
export function hasOwnType({ customType }: EntityProperty): boolean {
  return customType !== undefined && !BUILT_IN_TYPES.has(customType.constructor) && !PLAIN_TYPES.has(customType.name);
}

/** Whether a column keeps times with a fraction, which the app's own code may have padded with zeros. */
export function isFractionalTime({ type, capacity }: Field): boolean {
  return type === 'time' && Boolean(capacity.scale);
}

export function typeOfRuntime(runtime: string | undefined): FieldType {
  return RUNTIME_TYPES[runtime?.toLowerCase() ?? ''] ?? 'json';
}

/** `inJson` is for a property of an embeddable that is kept as JSON, whose column type is only the ORM's guess. */
export function typingOfColumn(
  mapping: EntityProperty,
  platform: Platform,
  inJson: boolean,
  valueClass: unknown,
): FieldTyping {
  if (hasOwnType(mapping)) return typingOfOwnType(mapping, platform, valueClass);
  if (isObjectId(mapping)) return typingOfObjectId(mapping, platform);
  const sqlType = sqlTypeOf(mapping, platform);
  const array = sqlType.endsWith('[]') || mapping.customType instanceof types.array;
  const runtime = array ? undefined : String(mapping.runtimeType).toLowerCase();
  const values = mapping.items?.length ? mapping.items : undefined;
  const type = values ? 'enum' : typeOfColumn(mapping, sqlType, array, inJson);
  const capacity = inJson ? {} : capacityOf(type, sqlType);
  // The ORM makes keys unsigned where it can, and keeps that out of the column's type.
  if (mapping.unsigned && platform.supportsUnsigned() && capacity.min! < 0 && type === 'integer')
    capacity.max = capacity.max! * 2 + 1;
  const family = inJson ? undefined : familyOf(platform);
  // Only PostgreSQL has arrays. The others keep one as text.
  const inColumn = family !== undefined && (!array || (family === 'postgres' && !sqlType.startsWith('text')));
  if (inColumn) Object.assign(capacity, traitsOf(type, sqlType, family), { special: specialValuesOf(type, family) });
  if (family === 'sqlite' && type === 'timestamp' && runtime === 'string') capacity.scale = 6;
  if (family === 'sqlite' && sqlType === 'integer' && type === 'integer') Object.assign(capacity, SAFE_INTEGERS);
  if (family === 'mysql' && type === 'bigint' && mapping.unsigned) capacity.unsigned = true;
  if (family && writesLocalTime(platform) && runtime === 'date' && ZONELESS_TIMESTAMP.test(sqlType))
    capacity.localTime = true;

  const conversions = conversionsOf(type, runtime, capacity.scale, array);
  if (inColumn) {
    const own = columnConversions({ type, capacity }, runtime, mapping, platform, family);
    if (own.toEntity) conversions.toEntity = array ? eachOf(own.toEntity) : own.toEntity;
    if (own.fromEntity && !(array && ELEMENT_READERS[type]))
      conversions.fromEntity = array ? eachOf(own.fromEntity) : own.fromEntity;
  }
  // An entity that names no column type may have an array of any type.
  if (family === 'postgres' && array && type === 'text') conversions.fromEntity ??= eachOf(textOfParsed);
  // A formula's `count` or `avg` comes from the driver as text.
  if (type === 'integer' || type === 'float') conversions.fromEntity ??= mapping.formula ? floatOf : numberIfWidened;
  return { type, array, values, capacity, ...conversions };
}

/** What differs for a column of an SQL database. They read `capacity` on each call, as the boot may correct it. */
function columnConversions(
  { type, capacity }: Pick<Field, 'type' | 'capacity'>,
  runtime: string | undefined,
  mapping: EntityProperty,
  platform: Platform,
  family: SqlFamily,
): Conversions {
  const toExactDate = dateMakerFor(mapping, platform);
  switch (type) {
    case 'text':
      return {
        toEntity: family === 'mysql' ? (value) => (capacity.spatial ? geometryOf(value as string) : value) : undefined,
        fromEntity: (value) =>
          typeof value !== 'string' ? textOfParsed(value) : capacity.padded ? unpadded(value) : value,
      };
    case 'uuid':
      return { fromEntity: (value) => (typeof value === 'string' ? value.toLowerCase() : value) };
    case 'float':
      return runtime === 'string' ? {} : { toEntity: (value) => (typeof value === 'string' ? Number(value) : value) };
    case 'decimal': {
      const digits = family === 'sqlite' ? decimalOfDouble : digitsOf;
      return { fromEntity: (value) => padDecimal(digits(value as string), capacity.scale) };
    }
    case 'timestamp':
      return {
        toEntity: runtime === 'string' ? (value) => storedMoment(value as string, platform, false) : toExactDate,
      };
    case 'date': {
      if (runtime !== 'date') return {};
      const [toDay, fromDay] = writesLocalTime(platform) ? [localMidnightOf, localDayOf] : [toDate, dayOf];
      return {
        toEntity: (value) => (isDay(value as string) ? toDay(value) : new ExactDate(value as string, value as string)),
        fromEntity: (value) => (value instanceof ExactDate ? dayOf(value) : fromDay(value)),
      };
    }
    default:
      return {};
  }
}

function digitsOf(value: unknown): string {
  return typeof value === 'number' ? plainDigits(value) : String(value);
}

/** The driver gives text for a column that a migration has made `bigint` or `numeric` ahead of its entity. */
function numberIfWidened(value: unknown): unknown {
  if (typeof value === 'number') return floatOf(value);
  return typeof value === 'string' && /^-?\d{1,15}(\.\d+)?$/.test(value) ? Number(value) : value;
}

/** A column's type, with the size that SQLite does not declare. It keeps a decimal as a double. */
function sqlTypeOf(mapping: EntityProperty, platform: Platform): string {
  const column = (
    isMongoPlatform(platform) ? columnTypeOnMongo(mapping) : (mapping.columnTypes[0] ?? 'text')
  ).toLowerCase();
  // Only on PostgreSQL does a `time` without a size have a fraction.
  if (column === 'time' && !isPostgresPlatform(platform)) return 'time(0)';
  if (familyOf(platform) !== 'sqlite') return column;
  const declared = declaredTypeOf(mapping);
  if (column === 'integer' && mapping.customType instanceof types.bigint) return 'bigint';
  if (column === 'integer' && /^(tiny|small|medium|big)int$/.test(declared)) return declared;
  if (column === 'text' && declared === 'string')
    return `varchar(${mapping.length ?? platform.getDefaultVarcharLength()})`;
  return column.replace(
    /^(numeric|decimal)\((\d+)/,
    (_start, name: string, precision: string) => `${name}(${Math.min(Number(precision), DOUBLE_DIGITS)}`,
  );
}

/** The ORM names a type `uuid` or `UuidType`, by how the entity declares it. */
function declaredTypeOf({ type }: EntityProperty): string {
  return String(type).toLowerCase().replace(/type$/, '');
}

function typeOfColumn(mapping: EntityProperty, sqlType: string, array: boolean, inJson: boolean): FieldType {
  const declared = declaredTypeOf(mapping).replace('[]', '');
  const find = (name: string): FieldType | undefined => SQL_TYPES.find(([pattern]) => pattern.test(name))?.[1];
  if (declared === 'number' && (inJson || (array && !find(sqlType)))) return 'float';
  // Some databases keep these in columns of a more general type.
  if (['boolean', 'uuid'].includes(declared)) return declared as FieldType;
  if (mapping.customType instanceof types.json) return 'json';
  return find(sqlType) ?? (array ? (find(declared) ?? (readsNumbers(mapping) ? 'float' : 'text')) : 'text');
}

/** All that `p.array(Number)` says of its elements is the function that reads one. */
function readsNumbers({ customType }: EntityProperty): boolean {
  try {
    return typeof (customType!.convertToJSValue(['1'], customType!.platform!) as unknown[])[0] === 'number';
  } catch {
    return false;
  }
}

function capacityOf(type: FieldType, sqlType: string): Field['capacity'] {
  const [size, scale] = /\((\d+)(?:, *(\d+))?\)/.exec(sqlType)?.slice(1) ?? [];
  if (type === 'text' && size && /char/.test(sqlType)) return { length: Number(size) };
  if (type === 'decimal' && size) return { precision: Number(size), scale: Number(scale ?? 0) };
  if (type === 'time' && size) return { scale: Number(size) };
  if (type === 'float' && /^(real|float4)/.test(sqlType)) return { min: -3.4028235e38, max: 3.4028235e38 };
  if (type !== 'integer') return {};
  const bits = INTEGER_BITS.find(([pattern]) => pattern.test(sqlType))?.[1] ?? 32;
  return sqlType.includes('unsigned')
    ? { min: 0, max: 2 ** bits - 1 }
    : { min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 };
}

type Conversions = { -readonly [K in 'toEntity' | 'fromEntity']?: Field[K] };

/** `runtime` is the lower-case name of the property's own type, such as `bigint`. */
export function conversionsOf(
  type: FieldType,
  runtime: string | undefined,
  scale: number | undefined,
  array: boolean,
): Conversions {
  const { toEntity, fromEntity } = scalarConversions(type, runtime, scale);
  if (!array) return { toEntity, fromEntity };
  return { toEntity: eachOf(toEntity), fromEntity: eachOf(ELEMENT_READERS[type] ?? fromEntity) };
}

function eachOf(convert: ((value: unknown) => unknown) | undefined): ((values: unknown) => unknown) | undefined {
  return convert && ((values) => (values as unknown[]).map((value) => (value === null ? null : convert(value))));
}

function scalarConversions(type: FieldType, runtime: string | undefined, scale: number | undefined): Conversions {
  switch (type) {
    case 'bigint':
      return {
        toEntity: runtime === 'bigint' ? (value) => BigInt(value as string) : runtime === 'number' ? Number : undefined,
        fromEntity: String,
      };
    case 'decimal':
      return {
        toEntity: runtime === 'number' ? Number : undefined,
        fromEntity: (value) => padDecimal(digitsOf(value), scale),
      };
    case 'float':
      return runtime === 'string' ? { toEntity: String, fromEntity: floatOf } : {};
    case 'timestamp':
      return { toEntity: runtime === 'string' ? undefined : toDate, fromEntity: isoOf };
    case 'date':
      return {
        toEntity: runtime === 'date' ? toDate : undefined,
        fromEntity: dayOf,
      };
    case 'time':
      return { fromEntity: (value) => (typeof value === 'string' ? trimTime(value) : value) };
    case 'binary':
      return {
        toEntity: (value) => Buffer.from(value as string, 'base64'),
        fromEntity: (value) => (typeof value === 'string' ? value : Buffer.from(bytesOf(value)).toString('base64')),
      };
    default:
      return {};
  }
}

function toDate(value: unknown): Date {
  return new Date(value as string);
}

function typingOfOwnType(mapping: EntityProperty, platform: Platform, valueClass: unknown): FieldTyping {
  const own = mapping.customType!;
  const type = typeOfRuntime(mapping.runtimeType);
  const standard = scalarConversions(type, mapping.runtimeType.toLowerCase(), undefined);
  if (type !== 'json') return { type, array: false, capacity: {}, ...standard };
  const revive = (value: unknown): unknown => {
    if (own.fromJSON) return own.fromJSON(value, platform);
    if (!isPlainObject(value)) return typeof value === 'object' ? value : own.convertToJSValue(value, platform);
    return typeof valueClass === 'function' ? plainToInstance(valueClass as Class & (new () => object), value) : value;
  };
  return {
    type,
    array: false,
    capacity: {},
    toEntity: revive,
    fromEntity: (value): unknown => copyAsJson(own.toJSON(value, platform)),
  };
}
