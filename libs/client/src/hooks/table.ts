import type * as Refine from '@refinedev/core';
import type { ApiError } from '../api-error.js';
import type { ResourceName } from '../typed/resource-types.js';
import type { Filter, Sorter } from './filters.js';
import type { ListMeta, Retyped, Row } from './meta.js';

type PlainProps<T, Data = T> = Refine.useTableProps<T, ApiError, Data>;

/** A table's `filters` or `sorters`, with items of another type. */
type Setting<Name extends 'filters' | 'sorters', Item> = Retyped<
  NonNullable<PlainProps<unknown>[Name]>,
  { initial?: readonly Item[]; permanent?: readonly Item[] }
>;

type TableProps<Api, N extends keyof Api, I, F, Can, P, S, Data> = Retyped<
  PlainProps<Row<Api[N], 'list', I, F, Can>, Data>,
  {
    resource: N;
    filters?: Setting<'filters', Filter<Api[N], P>>;
    sorters?: Setting<'sorters', Sorter<Api[N], S>>;
    meta?: ListMeta<Api[N], I, F, Can>;
  }
>;

/** The current filters and sorters suit both the typed hooks and Refine's own functions. */
interface TableState<R> {
  filters: Filter<R>[] & Refine.CrudFilter[];
  sorters: Sorter<R>[] & Refine.CrudSort[];
  setFilters: <P extends string = never>(
    filters: readonly Filter<R, P>[] | ((current: Filter<R>[]) => readonly Filter<R, P>[]),
    behavior?: 'merge' | 'replace',
  ) => void;
  setSorters: <S extends string = never>(sorters: readonly Sorter<R, S>[]) => void;
}

export type UseTable<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  P extends string = never,
  S extends string = never,
  Data extends Refine.BaseRecord = Row<Api[N], 'list', I, F, Can>,
>(
  props: TableProps<Api, N, I, F, Can, P, S, Data>,
) => Retyped<Refine.useTableReturnType<Data, ApiError>, TableState<Api[N]>>;

export type TableOptions<Api> = <
  N extends ResourceName<Api, 'list'>,
  const I = never,
  F extends string = never,
  Can extends boolean = false,
  P extends string = never,
  S extends string = never,
>(
  props: TableProps<Api, N, I, F, Can, P, S, Row<Api[N], 'list', I, F, Can>>,
) => PlainProps<Row<Api[N], 'list', I, F, Can>>;
