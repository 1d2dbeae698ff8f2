import type { Platform } from '@mikro-orm/core';
import { badQuery, quoted } from '../../contract/errors.js';
import type { Column, Field } from '../../contract/resource.js';
import { hasOwnType } from '../../resource/column-types.js';
import { convert, Invalid } from '../../resource/convert.js';

/** A `Row`'s value as PostgreSQL's text. Untyped text takes the type of the column that it meets, so indexes apply. */
export function toSqlText(field: Field, value: unknown, platform: Platform): string {
  if (!field.mapping || !hasOwnType(field.mapping)) {
    return textOf(field.type === 'binary' ? Buffer.from(value as string, 'base64') : value);
  }
  try {
    return textOf(
      field.mapping.customType!.convertToDatabaseValue(field.toEntity ? field.toEntity(value) : value, platform, {
        fromQuery: true,
      }),
    );
  } catch {
    throw badQuery(field.name, `${quoted(value)} is not a value of this field`);
  }
}

function textOf(value: unknown): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' ? JSON.stringify(value) : String(value as string);
}

/** The way back, for a value that was selected as text. */
export function fromSqlText(field: Field, text: string | null, platform: Platform): unknown {
  if (text === null) return null;
  const bytes = field.column?.type === 'bytea' ? Buffer.from(text.slice(2), 'hex') : undefined;
  if (field.mapping && hasOwnType(field.mapping)) {
    const value: unknown = field.mapping.customType!.convertToJSValue(bytes ?? text, platform);
    return field.fromEntity ? field.fromEntity(value) : value;
  }
  if (field.type === 'json') return JSON.parse(text);
  const value = convert(field, bytes ?? text);
  if (value instanceof Invalid) return text;
  return field.type === 'timestamp' ? new Date(value as string).toISOString() : value;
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
