import type { Platform } from '@mikro-orm/core';
import { badQuery, quoted } from '../../contract/errors.js';
import type { Column, Field } from '../../contract/resource.js';
import { hasOwnType } from '../../resource/column-types.js';
import { convert, Invalid } from '../../resource/convert.js';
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
  return textOf(storedValue(field, value, platform));
}

function textOf(value: unknown): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' ? JSON.stringify(value) : String(value as string);
}

/** The way back, for a value that was selected as text. */
export function fromSqlText(field: Field, text: string | null, { dialect, platform }: SqlWriter): unknown {
  if (text === null) return null;
  const stored = dialect.fromText(field, text);
  if (field.mapping && hasOwnType(field.mapping)) {
    const value: unknown = field.mapping.customType!.convertToJSValue(stored, platform);
    return field.fromEntity ? field.fromEntity(value) : value;
  }
  if (field.type === 'json') return JSON.parse(stored as string);
  const value = convert(field, stored);
  if (value instanceof Invalid) return stored;
  return field.type === 'timestamp' ? new Date(value as string).toISOString() : value;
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
