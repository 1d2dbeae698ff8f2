import type { Platform } from '@mikro-orm/core';
import { stringifyJson } from '../../contract/json-number.js';
import type { Column, Field } from '../../contract/resource.js';
import { hasOwnType } from '../../resource/column-types.js';
import { storedMoment, withMicroseconds } from '../../resource/moments.js';
import { writesLocalTime } from '../../resource/orm-zone.js';
import { storedValue } from '../sql/values.js';

/** A `Row`'s value as PostgreSQL's text. Untyped text takes the type of the column that it meets, so indexes apply. */
export function toSqlText(field: Field, value: unknown, platform: Platform): string {
  const stored = storedValue(field, value, platform);
  // In JSON and in an array, a moment is in UTC whatever the ORM's zone.
  const local = writesLocalTime(platform) && !field.array && !field.column?.path;
  if (stored instanceof Date) return storedMoment(stored.toISOString(), platform, local);
  const isMoment = field.type === 'timestamp' && !(field.mapping && hasOwnType(field.mapping));
  return isMoment ? storedMoment(stored as string, platform, local) : textOf(stored);
}

function textOf(value: unknown): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  return typeof value === 'object' ? stringifyJson(value) : String(value as string);
}

/** The ORM's parser knows the offsets with seconds that a session's zone has for old dates. */
export function timestampOf(field: Field, text: string, platform: Platform): string {
  const isUtc = !writesLocalTime(platform) || field.column?.path;
  const isZoned = /\d([+-][\d:]+|Z)( BC)?$/.test(text.slice(10));
  const moment: unknown = platform.parseDate(isUtc && !isZoned ? text.replace(/( BC)?$/, 'Z$1') : text);
  return withMicroseconds((moment instanceof Date && moment.toJSON()) || text, text);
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
