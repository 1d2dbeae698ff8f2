import type * as Refine from '@refinedev/core';
import type { ApiError } from '../api-error.js';
import type { OneOf, Path } from '../typed/paths.js';
import type { At, ResourceName } from '../typed/resource-types.js';
import type { Filter, Listing } from './filters.js';
import type { ListMeta, Retyped, Row } from './meta.js';

type PlainProps<T> = Refine.UseSelectProps<T, ApiError, T>;

/** Refine's default label is `title`, so a record without one needs another. */
type Labelled<T> = 'title' extends keyof T ? unknown : { optionLabel: unknown };

interface Searching<R, P> {
  /** `q` searches every searchable field. */
  searchField?: 'q' | Path<R, 'filter', P>;
  onSearch?: (text: string) => readonly Filter<R, P>[];
}

type SelectProps<Api, N extends keyof Api, I, F, P, S, Searched, Value> = Labelled<Row<Api[N], 'list', I, F, false>> &
  Retyped<
    PlainProps<Row<Api[N], 'list', I, F, false>>,
    Listing<Api[N], P, S> &
      Searching<Api[N], Searched> & { resource: N; optionValue?: Value; meta?: ListMeta<Api[N], I, F, false> }
  >;

/** The name of the field that is an option's value, or a function that gives one. */
type OptionValue<T, Key, Computed> = OneOf<Key, keyof T> | ((record: T) => Computed);

interface Option<T, Key, Computed> {
  label: string;
  value: [Computed] extends [never] ? At<T, Key> : Computed;
}

export type UseSelect<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  P extends string = never,
  S extends string = never,
  Searched extends string = never,
  Key extends string = 'id',
  Computed extends Refine.BaseKey = never,
>(
  props: SelectProps<Api, N, I, F, P, S, Searched, OptionValue<Row<Api[N], 'list', I, F, false>, Key, Computed>>,
) => Refine.UseSelectReturnType<
  Row<Api[N], 'list', I, F, false>,
  ApiError,
  Option<Row<Api[N], 'list', I, F, false>, Key, Computed>
>;

export type SelectOptions<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  P extends string = never,
  S extends string = never,
  Searched extends string = never,
>(
  props: SelectProps<
    Api,
    N,
    I,
    F,
    P,
    S,
    Searched,
    OptionValue<Row<Api[N], 'list', I, F, false>, string, Refine.BaseKey>
  >,
) => PlainProps<Row<Api[N], 'list', I, F, false>>;
