import type { Platform } from '@mikro-orm/core';
import { badQuery, quoted } from '../../contract/errors.js';
import { parseJson, stringifyJson } from '../../contract/json-number.js';
import type { Column, Field } from '../../contract/resource.js';
import { hasOwnType } from '../../resource/column-types.js';
import { convert, Invalid } from '../../resource/convert.js';
import { inLocalTime, isPostgresPlatform, writesLocalTime } from '../../resource/orm-zone.js';
import type { SqlWriter } from './sql-writer.js';

/** A `Row`'s value, after the app's own type if it has one. */
export function storedValue(field: Field, value: unknown, platform: Platform): unknown {
  if (!field.mapping || !hasOwnType(field.mapping))
    return field.type === 'binary' ? Buffer.from(value as string, 'base64') : value;
  try {
    return field.mapping.customType!.convertToDatabaseValue(field.toEntity ? field.toEntity(value) : value, platform, {
      fromQuery: true,
    });
  } catch {
    throw badQuery(field.name, `${quoted(value)} is not a value of this field`);
  }
}

/** A `Row`'s value as PostgreSQL's text. Untyped text takes the type of the column that it meets, so indexes apply. */
export function toSqlText(field: Field, value: unknown, platform: Platform): string {
  const stored = storedValue(field, value, platform);
  // In JSON and in an array, a moment is in UTC whatever the ORM's zone.
  if (!writesLocalTime(platform) || field.array || field.column?.path) return textOf(stored);
  if (stored instanceof Date) return inLocalTime(stored.toISOString());
  const isMoment = field.type === 'timestamp' && !(field.mapping && hasOwnType(field.mapping));
  return isMoment ? inLocalTime(stored as string) : textOf(stored);
}

function textOf(value: unknown): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' ? stringifyJson(value) : String(value as string);
}

/** The way back, for a value that was selected as text. */
export function fromSqlText(field: Field, text: string | null, { dialect, platform }: SqlWriter): unknown {
  if (text === null) return null;
  const stored = dialect.fromText(field, text);
  if (field.mapping && hasOwnType(field.mapping)) {
    const value: unknown = field.mapping.customType!.convertToJSValue(stored, platform);
    return field.fromEntity ? field.fromEntity(value) : value;
  }
  if (field.type === 'json') return parseJson(stored as string);
  if (field.type === 'timestamp' && isPostgresPlatform(platform)) return isoOfPostgres(field, text, platform);
  const value = convert(field, stored);
  if (value instanceof Invalid) return stored;
  return field.type === 'timestamp' ? new Date(value as string).toISOString() : value;
}

/** The ORM's parser knows the offsets with seconds that a session's zone has for old dates. */
function isoOfPostgres(field: Field, text: string, platform: Platform): unknown {
  const isUtc = !writesLocalTime(platform) || field.column?.path;
  const moment: unknown = platform.parseDate(isUtc && !/\d[+-][\d:]+( BC)?$/.test(text.slice(10)) ? `${text}Z` : text);
  return (moment instanceof Date && moment.toJSON()) || text;
}

/** The type of a field's column, or the one that the ORM gives its formula. */
export function columnTypeOf({ column, mapping }: Field): string {
  return (column?.type ?? mapping?.columnTypes[0] ?? '').toLowerCase();
}

export function arrayLiteral(texts: readonly (string | null)[]): string {
  return `{${texts.map((text) => (text === null ? 'NULL' : `"${text.replace(/["\\]/g, '\\$&')}"`)).join(',')}}`;
}

/** A column's type for a cast: without a size, which would cut values short in silence. */
export function castTypeOf({ type }: Column): string {
  const unsized = type.replace(/\(.*\)/, '').trim();
  const aliases: Record<string, string> = {
    serial: 'int',
    bigserial: 'bigint',
    smallserial: 'smallint',
    char: 'bpchar',
    character: 'bpchar',
  };
  return aliases[unsized] ?? unsized;
}
