import { JsonNumber } from './json-number.js';

/** A record's `id`. Several key columns are joined into one string. */
export type Id = string | number;

/**
 * A stored record, keyed by property name. Its values are plain JSON: timestamps are ISO strings, `bigint` and
 * `decimal` are digits, binary is base64, and a to-one relation is the target's id. Inside JSON, a number that a
 * double would change is a `JsonNumber`.
 */
export type Row = Record<string, unknown>;

/** A class, perhaps abstract, whose instances are of type `T`. */
export type Class<T = object> = abstract new (...args: never[]) => T;

/** A value, or a promise of it. */
export type Awaitable<T> = T | Promise<T>;

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof JsonNumber);
}

export function toArray<T>(value: T | readonly T[] | undefined): T[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? [...(value as T[])] : [value as T];
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The value under `key`, made on first use. */
export function remember<K, V>(
  cache: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = make()));
  return value;
}
