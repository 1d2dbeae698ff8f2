import { isPlainObject } from './values.js';

/** Whether a copy of a value would be as good as the value: it holds no function, symbol or instance of a class. */
export function isPlainData(value: unknown, seen = new Set<unknown>()): boolean {
  if (typeof value !== 'object') return typeof value !== 'function' && typeof value !== 'symbol';
  if (value === null || value instanceof Date || seen.has(value)) return true;
  seen.add(value);
  const isPlain = Array.isArray(value) || (isPlainObject(value) && Object.getOwnPropertySymbols(value).length === 0);
  return isPlain && Object.values(value).every((inner) => isPlainData(inner, seen));
}
