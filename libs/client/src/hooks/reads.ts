import type * as Refine from '@refinedev/core';
import type { ApiError } from '../api-error.js';
import type { ResourceName } from '../typed/resource-types.js';
import type { Listing } from './filters.js';
import type { ListMeta, ReadMeta, Retyped, Row } from './meta.js';

// In every signature, `N` is the resource's name. `I`, `F` and `Can` are `include`, `fields` and `can` of `meta`, and
// `P` and `S` the paths that are filtered and sorted by. `Data` is what `queryOptions.select` makes of a record.

type ListProps<Api, N extends keyof Api, I, F, Can, P, S> = Listing<Api[N], P, S> & {
  resource: N;
  meta?: ListMeta<Api[N], I, F, Can>;
};

interface RecordProps<Api, N extends keyof Api, V extends 'read' | 'list', I, F, Can> {
  resource: N;
  meta?: ReadMeta<Api[N], V, I, F, Can>;
}

export type UseList<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  P extends string = never,
  S extends string = never,
  Data extends Refine.BaseRecord = Row<Api[N], 'list', I, F, Can>,
>(
  props: Retyped<
    Refine.UseListProps<Row<Api[N], 'list', I, F, Can>, ApiError, Data>,
    ListProps<Api, N, I, F, Can, P, S>
  >,
) => ReturnType<typeof Refine.useList<Data, ApiError>>;

export type UseInfiniteList<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  P extends string = never,
  S extends string = never,
  Data extends Refine.BaseRecord = Row<Api[N], 'list', I, F, Can>,
>(
  props: Retyped<
    Refine.UseInfiniteListProps<Row<Api[N], 'list', I, F, Can>, ApiError, Data>,
    ListProps<Api, N, I, F, Can, P, S>
  >,
) => ReturnType<typeof Refine.useInfiniteList<Data, ApiError>>;

export type UseOne<Api> = <
  N extends ResourceName<Api, 'read'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  Data extends Refine.BaseRecord = Row<Api[N], 'read', I, F, Can>,
>(
  props: Retyped<
    Refine.UseOneProps<Row<Api[N], 'read', I, F, Can>, ApiError, Data>,
    RecordProps<Api, N, 'read', I, F, Can>
  >,
) => ReturnType<typeof Refine.useOne<Data, ApiError>>;

export type UseShow<Api> = <
  N extends ResourceName<Api, 'read'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  Data extends Refine.BaseRecord = Row<Api[N], 'read', I, F, Can>,
>(
  props: Retyped<
    Refine.UseShowProps<Row<Api[N], 'read', I, F, Can>, ApiError, Data>,
    RecordProps<Api, N, 'read', I, F, Can>
  >,
) => Refine.UseShowReturnType<Data, ApiError>;

export type UseMany<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  Data extends Refine.BaseRecord = Row<Api[N], 'list', I, F, Can>,
>(
  props: Retyped<
    Refine.UseManyProps<Row<Api[N], 'list', I, F, Can>, ApiError, Data>,
    RecordProps<Api, N, 'list', I, F, Can>
  >,
) => ReturnType<typeof Refine.useMany<Data, ApiError>>;

type ExportProps<T extends Refine.BaseRecord> = NonNullable<Parameters<typeof Refine.useExport<T, unknown>>[0]>;

export type UseExport<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  P extends string = never,
  S extends string = never,
>(
  props: Retyped<ExportProps<Row<Api[N], 'list', I, F, Can>>, ListProps<Api, N, I, F, Can, P, S>>,
) => ReturnType<typeof Refine.useExport>;
