import type { Platform } from '@mikro-orm/core';
import { badQuery, quoted } from '../../contract/errors.js';
import { parseJson } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import { hasOwnType } from '../../resource/column-types.js';
import { convert, Invalid } from '../../resource/convert.js';
import { trimTime } from '../../resource/dates.js';
import { isoOf } from '../../resource/moments.js';
import type { SqlContext } from './dialect.js';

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

/** The way back, for a value that was selected as text. */
export function fromSqlText(
  field: Field,
  text: string | null,
  { dialect, platform }: Pick<SqlContext, 'dialect' | 'platform'>,
): unknown {
  if (text === null) return null;
  const stored = dialect.fromText(field, text);
  if (field.mapping && hasOwnType(field.mapping)) {
    const value: unknown = field.mapping.customType!.convertToJSValue(stored, platform);
    return field.fromEntity ? field.fromEntity(value) : value;
  }
  if (field.type === 'json') return parseJson(stored as string);
  if (field.type === 'timestamp' && dialect.timestampOf) return dialect.timestampOf(field, text, platform);
  const value = convert(field, stored);
  if (!(value instanceof Invalid)) return value;
  // A special value, which the database spells in its own way.
  if (field.type === 'time') return trimTime(stored as string);
  return field.type === 'timestamp' ? isoOf(stored) : stored;
}

/** The type of a field's column, or the one that the ORM gives its formula. */
export function columnTypeOf({ column, mapping }: Field): string {
  return (column?.type ?? mapping?.columnTypes[0] ?? '').toLowerCase();
}
