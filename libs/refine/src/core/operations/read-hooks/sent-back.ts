import { isDeepStrictEqual } from 'node:util';
import { isObject, isPlainObject, type Row } from '../../../contract/values.js';

/** Whether a body's value is the one that an answer showed. A form or XML sends it back as text. */
export function isSentBack(given: unknown, shown: unknown): boolean {
  if (isDeepStrictEqual(given, shown)) return true;
  if (shown instanceof Date) return given === shown.toISOString();
  if (shown === null) return given === '';
  // A form keeps only the id of a related record.
  if (isObject(shown) && !isObject(given)) return shown.id !== undefined && given === shown.id;
  return (typeof shown === 'number' || typeof shown === 'boolean') && given === String(shown);
}

/** A value that the caller has edited, with the parts put back that hooks masked in making `hooked` of `plain`. */
export function unmasked(given: unknown, plain: unknown, hooked: unknown): unknown {
  if (isDeepStrictEqual(plain, hooked)) return given;
  if (isSentBack(given, hooked)) return plain;
  if (Array.isArray(given) && Array.isArray(plain))
    return unmaskedItems(given, plain, Array.isArray(hooked) ? hooked : []);
  if (!isPlainObject(given) || !isPlainObject(plain) || !isPlainObject(hooked)) return given;
  // Another record has nothing to do with the one that was shown.
  if (given.id !== undefined && keyOf(given) !== keyOf(hooked)) return given;
  const own = (object: Row, key: string): unknown => (Object.hasOwn(object, key) ? object[key] : undefined);
  const entries = [...new Set([...Object.keys(given), ...Object.keys(plain)])].map(
    (key) => [key, unmasked(own(given, key), own(plain, key), own(hooked, key))] as const,
  );
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Items are matched by their ids, or else by their values, or else by their positions. Those left out go last. */
function unmaskedItems(given: readonly unknown[], plain: readonly unknown[], hooked: readonly unknown[]): unknown[] {
  if (plain.every((item) => isObject(item) && item.id !== undefined)) {
    const [stored, shown] = [plain, hooked].map((items) => new Map(items.map((item) => [keyOf(item), item])));
    const named = new Set(given.map(keyOf));
    const edited = given.map((item) =>
      isObject(item) && stored!.has(keyOf(item)) && shown!.has(keyOf(item))
        ? unmasked(item, stored!.get(keyOf(item)), shown!.get(keyOf(item)))
        : item,
    );
    return [...edited, ...plain.filter((item) => !shown!.has(keyOf(item)) && !named.has(keyOf(item)))];
  }
  if (plain.length !== hooked.length) {
    const seen = [...hooked, ...given];
    return [...given, ...plain.filter((item) => !seen.some((other) => isDeepStrictEqual(item, other)))];
  }
  const free = new Set(hooked.keys());
  const positions = given.map((item) => {
    const position = [...free].find((index) => isSentBack(item, hooked[index]));
    if (position !== undefined) free.delete(position);
    return position;
  });
  return given.map((item, index) => {
    const position = positions[index] ?? (free.has(index) ? index : undefined);
    return position === undefined ? item : unmasked(item, plain[position], hooked[position]);
  });
}

/** The id of a related record as text, whether it is given whole or by its id. */
export function keyOf(value: unknown): string {
  return String(isObject(value) ? value.id : value);
}
