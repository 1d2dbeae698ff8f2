import type { RefineRequest } from '../../../contract/rule.js';
import { isObject, type Row } from '../../../contract/values.js';

/** The parts of a request whose entries are noted one by one. */
const SECTIONS = new Set(['headers', 'query', 'cookies', 'params']);
const MOST_PATHS = 100;

/** Learns which values of a request the app's rules read, as only those can make one caller's schemas differ. */
export class RequestReads {
  readonly #paths = new Map<string, readonly [string, string?]>();

  /** The values in a request of all that has been read so far. */
  valuesIn(request: RefineRequest | undefined): unknown[] {
    const values: unknown[] = [];
    for (const [name, entry] of this.#paths.values()) {
      const value = (request as Row | undefined)?.[name];
      values.push(entry === undefined ? value : (value as Row | undefined)?.[entry]);
    }
    return values;
  }

  /** Gives a stand-in for the request. `onUnknown` hears of a use that cannot be noted, such as a call of a method. */
  watch(request: RefineRequest, onUnknown: () => void): RefineRequest {
    const watched = <T extends object>(target: T, section?: string): T =>
      new Proxy(target, {
        get: (_, key): unknown => {
          const value: unknown = Reflect.get(target, key);
          if (!section && SECTIONS.has(String(key)) && isObject(value)) return watched(value, String(key));
          if (typeof key === 'symbol' || (Object(value) === value && !section)) onUnknown();
          else this.#paths.set(`${section}.${key}`, section ? [section, key] : [key]);
          return typeof value === 'function' ? value.bind(target) : value;
        },
        has: (_, key): boolean => (onUnknown(), Reflect.has(target, key)),
        ownKeys: (): (string | symbol)[] => (onUnknown(), Reflect.ownKeys(target)),
        getOwnPropertyDescriptor: (_, key): PropertyDescriptor | undefined => (
          onUnknown(),
          Reflect.getOwnPropertyDescriptor(target, key)
        ),
      });
    // A rule that takes the name of a header from the request could make the list grow without end.
    if (this.#paths.size <= MOST_PATHS) return watched(request);
    onUnknown();
    return request;
  }
}
