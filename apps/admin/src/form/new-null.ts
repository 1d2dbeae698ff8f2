import { isObject } from '../api/metadata.js';

/** The path of a key that an edit sets to `null`. A `PATCH` cannot store that, and would remove the key (RFC 7396). */
export function findNewNull(before: unknown, after: unknown): string | undefined {
  if (!isObject(after)) return undefined;
  for (const [key, value] of Object.entries(after)) {
    const old = isObject(before) ? before[key] : undefined;
    if (value === null && old !== null) return key;
    const inner = findNewNull(old, value);
    if (inner !== undefined) return `${key}.${inner}`;
  }
  return undefined;
}
