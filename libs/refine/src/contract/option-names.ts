import { ConfigurationError } from './errors.js';
import { suggest } from './suggest.js';
import { isPlainObject } from './values.js';

/** Stands for every key of a map whose keys are the app's own. */
export const EACH = Symbol('each');

/** The names that an object of options may have. A name's value is `true`, or the names inside that option. */
export interface Names {
  readonly [name: string]: Names | true;
  readonly [EACH]?: Names;
}

/** Does not compile unless it has exactly the names of `T`. */
export type NamesOf<T> = { readonly [K in keyof T]-?: Names | true };

/**
 * Stops the boot at a misspelt option, which would otherwise be passed over, and might leave rows unguarded. The compiler
 * sees one only in an object that is written in place. `place` is what stands before a name in the message.
 */
export function refuseUnknownOptions(place: string, given: unknown, names: Names): void {
  if (Array.isArray(given)) for (const item of given) refuseUnknownOptions(place, item, names);
  if (!isPlainObject(given)) return;
  for (const [name, value] of Object.entries(given)) {
    const inner = names[EACH] ?? (Object.hasOwn(names, name) && names[name]);
    if (!inner && value !== undefined)
      throw new ConfigurationError(
        place + name,
        `there is no such option here.${suggest(name, Object.keys(names))}`,
        'Correct it, or leave it out',
      );
    if (typeof inner === 'object') refuseUnknownOptions(`${place}${name}.`, value, inner);
  }
}
