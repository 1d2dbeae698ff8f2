import type { Collection, LazyRef, Reference } from '@mikro-orm/core';
import type { Operator } from './operators.js';
import type { Id } from './values.js';

/** A value that has no properties to filter by. */
export type Scalar = string | number | boolean | bigint | Date | Uint8Array;

/** The names of an entity's properties, without its methods. */
export type PropertyName<T> = unknown extends T
  ? string
  : { [K in keyof T & string]-?: NonNullable<T[K]> extends (...args: never[]) => unknown ? never : K }[keyof T &
      string];

/** The entity behind a collection or a reference. */
export type Unwrapped<V> =
  NonNullable<V> extends Collection<infer E, infer _Owner>
    ? E
    : NonNullable<V> extends Reference<infer E>
      ? E
      : keyof LazyRef.Brand<object> extends keyof NonNullable<V>
        ? NonNullable<V> extends LazyRef.Brand<infer E>
          ? E
          : never
        : NonNullable<V>;

/** The entity at the end of a relation, or of a dotted path of relations. `unknown` where the types do not tell. */
export type TargetOf<T, P> = P extends keyof T
  ? Unwrapped<T[P]> extends Scalar | readonly unknown[]
    ? unknown
    : Unwrapped<T[P]>
  : P extends `${infer First}.${infer Rest}`
    ? TargetOf<TargetOf<T, First>, Rest>
    : unknown;

/** Whether a property is a `Collection`. */
export type IsToMany<V> = NonNullable<V> extends Collection<infer _Entity, infer _Owner> ? true : false;

/** What a value may be compared with: a date also with its ISO text, and a `bigint` with digits or a number. */
export type Comparable<V> = V extends Date ? Date | string : V extends bigint ? bigint | string | number : V;

/** The operators that apply to one value of a type. Only an array or a to-many relation has `ina` and `nina`. */
export type OperatorFor<V> = V extends string
  ? Exclude<Operator, 'ina' | 'nina'>
  : | 'eq'
    | 'ne'
    | 'eqs'
    | 'nes'
    | 'in'
    | 'nin'
    | 'null'
    | 'nnull'
    | (V extends boolean | Uint8Array ? never : 'lt' | 'gt' | 'lte' | 'gte' | 'between' | 'nbetween');

/** Tests of one value by the operators `O`. An `undefined` matches no row, so a missing claim opens nothing. */
export type Comparisons<V, O extends Operator> = {
  [Name in O]?: Name extends 'eq' | 'ne' | 'eqs' | 'nes'
    ? V | null
    : Name extends 'lt' | 'gt' | 'lte' | 'gte'
      ? V
      : Name extends 'in' | 'nin' | 'ina' | 'nina'
        ? readonly V[]
        : Name extends 'between' | 'nbetween'
          ? readonly [V, V]
          : Name extends 'null' | 'nnull'
            ? boolean
            : string;
};

/** A value to equal, a list to be in, or comparisons. */
export type ValueTest<V, O extends Operator> = V | readonly V[] | null | Comparisons<V, O>;

/** What a condition may say of a property of type `V`. `More` are the operators that a list of such values adds. */
export type PropertyTest<V, More extends Operator = never> = unknown extends V
  ? unknown
  : [NonNullable<V>] extends [Scalar]
    ? ValueTest<Comparable<NonNullable<V>>, OperatorFor<NonNullable<V>> | More>
    : IsToMany<V> extends true
      ? | PropertyTest<Unwrapped<V>>
        | Comparisons<Id, 'ina' | 'nina'>
        | { [Q in 'some' | 'none' | 'every']?: Where<Unwrapped<V>> }
        | { _count?: PropertyTest<number> }
      : NonNullable<V> extends readonly (infer E)[]
        ? PropertyTest<E, 'ina' | 'nina'>
        : | Where<Unwrapped<V>>
          | ValueTest<Id, OperatorFor<IdOf<Unwrapped<V>>> | More>
          | ([More] extends [never] ? never : { [K in keyof NonNullable<V>]?: PropertyTest<NonNullable<V>[K], More> });

/**
 * A typed filter in the API's own operators, which runs in the database.
 *
 * @example
 * const popular: Where<Post> = { views: { gt: 10 }, author: { name: 'Ada' }, or: [{ published: true }, { status: 'review' }] };
 */
export type Where<T = unknown> = unknown extends T
  ? Record<string, unknown>
  : { [K in PropertyName<T>]?: K extends keyof T ? PropertyTest<T[K]> : never } & {
      and?: readonly Where<T>[];
      or?: readonly Where<T>[];
      not?: Where<T>;
    };

/** One step less. Names are checked three steps deep, which keeps the compiler fast on entities that refer to each other. */
export interface NextDepth {
  3: 2;
  2: 1;
  1: 0;
}

/** How many steps of a path are still checked. */
export type PathDepth = 0 | keyof NextDepth;

/** Where the entity is not known yet, the compiler sees only a string, and does not unfold every level. */
export type AsString<P> = P extends infer Known extends string ? Known : never;

/** A property's name, or a dotted path that starts with one. */
export type Path<T, D extends PathDepth = 3> = unknown extends T
  ? string
  : D extends keyof NextDepth
    ? AsString<
        {
          [K in PropertyName<T> & keyof T]: K | `${K}.${AsString<PathBelow<Unwrapped<T[K]>, NextDepth[D]>>}`;
        }[PropertyName<T> & keyof T]
      >
    : string;

/** The paths inside a value of type `V`. */
export type PathBelow<V, D extends PathDepth> = V extends Scalar
  ? never
  : V extends readonly (infer E)[]
    ? PathBelow<E, D>
    : [keyof V] extends [never]
      ? string
      : Path<V, D>;

/** The number of records in a to-many relation, such as `comments._count`, behind at most `D - 1` to-one relations. */
export type CountPath<T, D extends PathDepth = 1> = unknown extends T
  ? never
  : D extends keyof NextDepth
    ? AsString<
        {
          [K in RelationName<T> & keyof T]: IsToMany<T[K]> extends true
            ? `${K}._count`
            : `${K}.${AsString<CountPath<Unwrapped<T[K]>, NextDepth[D]>>}`;
        }[RelationName<T> & keyof T]
      >
    : never;

/** What `fields` may name. */
export type FieldName<T> = PropertyName<T> | CountPath<T>;

/** A path to sort by, with `-` in front for descending. */
export type SortKey<T, D extends PathDepth = 3> = Path<T, D> | CountPath<T, D> | `-${Path<T, D> | CountPath<T, D>}`;

/** The properties of an entity that may be relations. */
export type RelationName<T> = unknown extends T
  ? string
  : {
      [K in PropertyName<T> & keyof T]: NonNullable<T[K]> extends Scalar | readonly unknown[] ? never : K;
    }[PropertyName<T> & keyof T] &
      string;

/** A relation's name, or a dotted path of relations. After a to-many one, `_count` asks only for its number of records. */
export type IncludePath<T, D extends PathDepth = 3> = unknown extends T
  ? string
  : D extends keyof NextDepth
    ? AsString<
        {
          [K in RelationName<T> & keyof T]:
            | K
            | (IsToMany<T[K]> extends true ? `${K}._count` : never)
            | `${K}.${AsString<IncludePath<Unwrapped<T[K]>, NextDepth[D]>>}`;
        }[RelationName<T> & keyof T]
      >
    : string;

/** An include with options for each parent's children. `Target` is the entity that the path `P` leads to. */
export interface IncludeOptions<Target = unknown, P extends string = string> {
  /** The relation, with dots to go further. */
  path: P;
  /** Which members to include. */
  where?: Where<Target>;
  // The condition always holds. It makes the compiler work the keys out once for each target, and not for each path.
  /** The order of each parent's members. */
  sort?: [Target] extends [unknown] ? SortKey<Target, 2> | readonly SortKey<Target, 2>[] : never;
  /** The most members for each parent. */
  limit?: number;
}

/** One of the paths `P` from an entity, alone or with options. */
export type IncludeOf<T, P extends string = IncludePath<T>> =
  | P
  // Through `infer`, the compiler works on the paths that a call gives, and does not unfold all that it could give.
  | ([P] extends [infer Each extends string]
      ? Each extends unknown
        ? TargetOf<T, Each> extends infer Target
          ? IncludeOptions<Target, Each>
          : never
        : never
      : { path: P });

/** The type of an entity's id. */
export type IdOf<T> = T extends { id: infer I } ? I : Id;

/** A property in a `RecordOf`: `{id}` for a to-one relation, and otherwise its own type. */
export type RecordValue<V> =
  NonNullable<V> extends Reference<infer E>
    ? { id: IdOf<E> } | Extract<V, null | undefined>
    : NonNullable<V> extends { id: infer I }
      ? { id: I } | Extract<V, null | undefined>
      : V;

/** A record as code sees it: the entity's own value types, and `{id}` for a to-one relation. */
export type RecordOf<T> = unknown extends T
  ? Record<string, unknown> & { id: Id | bigint }
  : {
      [K in keyof T as K extends PropertyName<T> ? (IsToMany<T[K]> extends true ? never : K) : never]: RecordValue<
        T[K]
      >;
    } & { id: IdOf<T> };

/** What code may write: the entity's own value types, with relations as ids or as nested records. */
export type InputOf<T> = unknown extends T
  ? Record<string, unknown>
  : { -readonly [K in PropertyName<T> & keyof T]?: InputValue<T[K]> };

/** A property in an `InputOf`. */
export type InputValue<V> = unknown extends V
  ? unknown
  : [NonNullable<V>] extends [Scalar | readonly unknown[]]
    ? V | (undefined extends V ? null : never)
    : IsToMany<V> extends true
      ? (Id | InputOf<Unwrapped<V>>)[] | MemberChangesOf<Unwrapped<V>>
      : Id | InputOf<Unwrapped<V>> | null;

/** Changes some members of a to-many relation, and leaves the others as they are. */
export interface MemberChangesOf<T> {
  /** Records to link, and nested records to create. */
  add?: (Id | InputOf<T>)[];
  /** Nested records to change, each with its id. */
  update?: InputOf<T>[];
  /** The members to let go of. */
  remove?: Id[];
  /** The members that come first, where the relation keeps an order. */
  order?: Id[];
}
