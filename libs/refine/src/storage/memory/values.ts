import { compareNumbers, JsonNumber, jsonTypeOf, stringifyJson } from '../../contract/json-number.js';
import type { Operand } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';

/** PostgreSQL's order of JSON values of different types. */
const JSON_TYPES = ['string', 'number', 'boolean', 'array', 'object'];

export function keysOf({ within = [], field, path = [] }: Operand): string[] {
  return [...[...within, field].map(({ property }) => property), ...path];
}

function childOf(value: unknown, key: string): unknown {
  return isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

/** The one value at the end of some keys, or null. */
export function valueAt(row: Row, keys: readonly string[]): unknown {
  return keys.reduce(childOf, row) ?? null;
}

/** Every value that is not null at the end of some keys, which step into each array on their way. */
export function valuesAt(row: Row, keys: readonly string[]): unknown[] {
  let values: unknown[] = [row];
  for (const key of keys) values = values.flat().map((value) => childOf(value, key));
  return values.filter((value) => value !== undefined && value !== null);
}

/** Below, at or above zero, as `left` comes before, with or after `right`. Null is the largest value. */
export function compareValues({ type }: Field, left: unknown, right: unknown): number {
  if (left === null || right === null) return Number(left === null) - Number(right === null);
  if (type === 'bigint') return Number(BigInt(left as string) - BigInt(right as string));
  if (type === 'timestamp') return compareTexts(withMicroseconds(left as string), withMicroseconds(right as string));
  const ranks = rankOf(left) - rankOf(right);
  if (ranks !== 0) return ranks;
  if (typeof left === 'string') return compareTexts(left, right as string);
  if (left instanceof JsonNumber || right instanceof JsonNumber) return compareNumbers(left as number, right as number);
  return typeof left === 'object'
    ? compareTexts(stringifyJson(left), stringifyJson(right))
    : Number(left) - Number(right);
}

function rankOf(value: unknown): number {
  return JSON_TYPES.indexOf(Array.isArray(value) ? 'array' : jsonTypeOf(value));
}

function withMicroseconds(iso: string): string {
  return iso.slice(0, -1).padEnd(26, '0');
}

/** By code point. JavaScript's own `<` would put an emoji before the last letters of the basic plane. */
function compareTexts(left: string, right: string): number {
  if (left === right) return 0;
  let index = 0;
  while (left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}
