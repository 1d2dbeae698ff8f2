import { stringifyJson } from './json-number.js';
import { isPlainObject } from './values.js';

/** JSON that is the same whatever the order of the keys, for hashing. */
export function canonicalJson(value: unknown): string {
  return stringifyJson(value, withSortedKeys);
}

export function withSortedKeys(_key: string, value: unknown): unknown {
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([left], [right]) => (left < right ? -1 : 1)));
}
