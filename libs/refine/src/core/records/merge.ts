import { badQuery, quoted } from '../../contract/errors.js';
import { isObject, isPlainObject } from '../../contract/values.js';

/** RFC 7396: objects merge, `null` removes a key, and anything else replaces. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isPlainObject(patch)) return patch;
  const merged = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (value !== undefined) merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}

/** Only the parts of a patch that the dotted paths name. Each path must be in the patch. */
export function masked(patch: object, mask: readonly string[]): Record<string, unknown> {
  const pick = (source: unknown, paths: readonly string[][], trail: readonly string[]): unknown => {
    if (paths.some((path) => path.length === 0)) return source;
    const entries = [...new Set(paths.map((path) => path[0]!))].map((key) => {
      if (!isObject(source) || !Object.hasOwn(source, key))
        throw badQuery('mask', `${quoted([...trail, key].join('.'))} is not in the body. Send null to clear a value`);
      return [
        key,
        pick(
          source[key],
          paths.filter((path) => path[0] === key).map((path) => path.slice(1)),
          [...trail, key],
        ),
      ];
    });
    return Object.fromEntries(entries);
  };
  return pick(
    patch,
    mask.map((path) => path.split('.')),
    [],
  ) as Record<string, unknown>;
}

/**
 * Merges a patch into a copy of `target` by RFC 7396. With a mask, only those paths are applied.
 *
 * @example
 * mergeWithMask({ a: 1, b: { c: 2 } }, { a: 9, b: { c: 3 } }, ['b.c']); // { a: 1, b: { c: 3 } }
 */
export function mergeWithMask<T extends object>(target: T, patch: object, mask?: readonly string[]): T {
  return mergePatch(target, mask ? masked(patch, mask) : { ...patch }) as T;
}
