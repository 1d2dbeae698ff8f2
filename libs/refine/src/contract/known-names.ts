// TypeScript refuses an unknown key in an object literal, but not in one that a function returns. These types fill
// that gap for the rules, scopes and preloads that are written in place.

/**
 * An argument of the type `Allowed`, in which no function returns a key that `Allowed` lacks. The compiler infers
 * `Given`, the argument's own type, from the last branch.
 */
export type Checked<Allowed, Given> = NoInfer<Allowed> &
  ([UnknownNames<Given, Allowed>] extends [never]
    ? unknown
    : Given & { 'has an unknown name': UnknownNames<Given, Allowed> });

/**
 * The keys, at any depth of `Given`, that `Allowed` lacks. A value with a declared type has been checked where it was
 * made, so `Rule`s, instances of classes and optional keys are passed over. So are stores and DTOs, which may have more.
 */
export type UnknownNames<Given, Allowed> = Given extends (...args: never[]) => infer Result
  ? '~properties' extends keyof Given
    ? never
    : UnknownNames<Awaited<Result>, Allowed extends (...args: never[]) => infer Expected ? Awaited<Expected> : never>
  : Given extends readonly (infer Item)[]
    ? Item extends unknown
      ? UnknownNames<Item, ItemOf<Allowed, Item>>
      : never
    : Given extends Record<string, unknown>
      ? [KeysOfAny<Allowed>] extends [never]
        ? never
        : {
            [K in keyof Given]-?: K extends 'store' | 'dto'
              ? never
              : Record<never, never> extends Pick<Given, K>
                ? never
                : K extends KeysOfAny<Allowed>
                  ? UnknownNames<Given[K], Allowed extends unknown ? Allowed[K & keyof Allowed] : never>
                  : K;
          }[keyof Given]
      : never;

/** The items of the lists in a union. Of includes, only the one with the `path` of `Item`. */
export type ItemOf<Union, Item> = Union extends readonly (infer Expected)[]
  ? Item extends { path: infer P }
    ? Expected extends { path: infer Allowed }
      ? P extends Allowed
        ? Expected
        : never
      : Expected
    : Expected
  : never;

/** The keys of all the plain objects in a union. */
export type KeysOfAny<Union> = Union extends readonly unknown[] | Date | Uint8Array
  ? never
  : Union extends object
    ? keyof Union
    : never;
