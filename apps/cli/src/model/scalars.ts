import type { Column } from '../introspection/catalog.js';
import type { Literals, ScalarModel } from './entity-model.js';
import { textLiteral } from './text-literal.js';

/** From a type in SQL to MikroORM's name for it, and to TypeScript's. Any other type is text. */
const TYPES: [sql: RegExp, orm: string, typescript: string][] = [
  [/^(bool|boolean)\b|^tinyint\(1\)/, 'boolean', 'boolean'],
  [/^(bigint|int8)\b/, 'bigint', 'string'],
  [/^(tiny|small|medium)?int(eger|2|4)?\b/, 'integer', 'number'],
  [/^(numeric|decimal)\b/, 'decimal', 'string'],
  [/^(real|float[48]?|double)\b/, 'double', 'number'],
  [/^(timestamp|timestamptz|datetime)\b/, 'datetime', 'Date'],
  [/^date\b/, 'date', 'string'],
  [/^time\b/, 'time', 'string'],
  [/^interval\b/, 'interval', 'string'],
  [/^uuid\b/, 'uuid', 'string'],
  [/^jsonb?\b/, 'json', 'unknown'],
  [/^(bytea|(tiny|medium|long)?blob|(var)?binary)\b/, 'blob', 'Uint8Array'],
];

const TEXT = /^((var)?char|character( varying)?|(tiny|medium|long)?text|(\w+\.)?citext)(\(\d+\))?$/;
const CONSTANT = /^('.*'|[-\d.]+|true|false)$/s;

export function isSearchable({ type, choices }: Column): boolean {
  return TEXT.test(type) && !choices;
}

/** Whether an insert may leave the column out. */
export function isOptional(column: Column): boolean {
  return column.nullable || isFilled(column) || column.default !== undefined;
}

/** Whether the database makes up the value. */
export function isFilled({ autoincrement, generated, type }: Column): boolean {
  return Boolean(autoincrement || generated || type === 'tsvector');
}

export function canBeKey({ type, unreadable, obstacle }: Column): boolean {
  return !unreadable && !obstacle && !/^json|\[\]$/.test(type);
}

export function canBeTargetKey(column: Column): boolean {
  return canBeKey(column) && !['Date', 'Uint8Array', 'boolean'].includes(typingOf(column).type);
}

export interface ColumnUse {
  /** How many columns the key has, if this is one of them. */
  keySize?: number;
  unique: boolean;
  secret: boolean;
  /** Whether an insert can tell the value of a default. */
  returnsDefaults: boolean;
}

export function scalarOf(name: string, column: Column, use: ColumnUse): ScalarModel {
  const { keySize, unique, secret } = use;
  const { type, ...typing } = typingOf(column);
  const isNumber = ['integer', 'bigint', 'decimal', 'double'].includes(typing.mapping.type as string);
  const defaultRaw = keySize ? keyDefaultOf(column, use) : column.default;
  const mapping: Literals = {
    fieldName: column.name,
    ...typing.mapping,
    primary: keySize ? true : undefined,
    // MikroORM takes a lone numeric key for a serial, unless it is told otherwise.
    autoincrement: column.autoincrement || (keySize === 1 && isNumber ? false : undefined),
    nullable: (!keySize && column.nullable) || undefined,
    unique: unique || undefined,
    defaultRaw,
    generated: column.generated,
    hidden: secret || undefined,
  };
  const scalar: ScalarModel = { kind: 'scalar', name, type, mapping };
  if (secret && isOptional(column))
    return { ...scalar, comment: 'It looks like a secret, so the API does not have it.' };
  if (secret)
    return { ...scalar, field: { writeOnly: true }, comment: 'It looks like a secret, so the API never shows it.' };
  // A part of a key, such as a date, may have a default and still be the caller's to choose.
  if (keySize && keySize > 1 && defaultRaw) return { ...scalar, field: { readOnly: false } };
  return scalar;
}

/** The module lets no caller set a key that has a default, so a constant would allow only one record. */
function keyDefaultOf(column: Column, { returnsDefaults }: ColumnUse): string | undefined {
  return returnsDefaults && !CONSTANT.test(column.default ?? '') ? column.default : undefined;
}

function typingOf({ type: columnType, choices, enumName, holdsText }: Column): { type: string; mapping: Literals } {
  const array = columnType.endsWith('[]');
  if (choices?.length) {
    const union = choices.map(textLiteral).join(' | ');
    const mapping = { type: 'string', items: choices, array: array || undefined, nativeEnumName: enumName, columnType };
    return { type: array ? `(${union})[]` : union, mapping };
  }
  const [, orm = 'string', type = 'string'] = TYPES.find(([sql]) => sql.test(columnType)) ?? [];
  // MikroORM's `number[]` would read a null element as 0.
  if (array) return { type: `${type}[]`, mapping: { type: 'array', columnType } };
  // As a `Date`, MikroORM would write milliseconds among the text that other programs read.
  if (holdsText) return { type: 'string', mapping: { type: 'string', columnType, runtimeType: 'string' } };

  const [precision, scale] =
    orm === 'decimal' ? (/\((\d+), *(\d+)\)/.exec(columnType)?.slice(1).map(Number) ?? []) : [];
  const runtimeType = orm === 'bigint' ? 'string' : undefined;
  return { type, mapping: { type: orm, columnType, precision, scale, runtimeType } };
}
