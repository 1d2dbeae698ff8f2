import type { BucketName, MetricFilter, MetricName } from '#wire';
import type {
  FieldName,
  IncludeOf,
  IncludePath,
  IsToMany,
  Path,
  RecordOf,
  SortKey,
  Unwrapped,
  Where,
} from '../../contract/where.js';
import type { ListMeta } from '../../core/requests.js';

export type { AggregateGroup, MetricName } from '#wire';

/** The shape of the records that a call returns. */
export interface SelectOptions<T, F extends FieldName<T> = never, I extends IncludePath<T> = never> {
  /** Only these properties and counts, and `id`. */
  fields?: readonly F[];
  /** The relations to load whole, or as in `comments._count` only to count. */
  include?: readonly IncludeOf<T, I>[];
}

/** Which records a `ResourceService` call is about. */
export interface FilterOptions<T> {
  /** A typed condition, such as `{ views: { gt: 10 } }`. */
  where?: Where<T>;
  /** Words to look for in the searchable fields. */
  search?: string;
  /** Named scopes, with their parameters. */
  scopes?: Record<string, Record<string, unknown>>;
  /** Reaches into the trash of a resource with soft delete. */
  deleted?: 'include' | 'only';
}

/** The options of `ResourceService.list`. */
export interface ListOptions<T, F extends FieldName<T> = never, I extends IncludePath<T> = never>
  extends SelectOptions<T, F, I>, FilterOptions<T> {
  /** Properties, with `-` in front for descending. */
  sort?: SortKey<T> | readonly SortKey<T>[];
  /** Counted from 1. */
  page?: number;
  /** The resource's own by default. */
  pageSize?: number;
  /** Empty for the first page. */
  cursor?: string;
  /** `false` gives every row, up to `limits.unpagedRows`. */
  pagination?: boolean;
  /** How to count. `exact` by default, and `none` with a cursor. */
  total?: 'exact' | 'estimate' | 'none';
}

/** What to group by: a path, or that of a date with a bucket. */
export type GroupName<T> = Path<T> | `${Path<T>}:${BucketName}`;

/** `count`, or a function and a path, such as `sum:views`. */
export type MetricOf<T> = 'count' | `${MetricName}:${Path<T>}`;

/** The options of `ResourceService.aggregate`. */
export interface AggregateOptions<T> extends FilterOptions<T> {
  /** Properties, paths through relations, and dates with a bucket: `['tags', 'createdAt:month']`. */
  groupBy?: readonly GroupName<T>[];
  /** What to compute, such as `['count', 'sum:views', 'distinct:author']`. The count by default. */
  metrics?: readonly MetricOf<T>[];
  /** Keeps only some groups, by their metrics: `{ count: { gte: 2 } }`. */
  having?: { readonly [M in MetricOf<T>]?: MetricFilter<number | string | bigint | Date> };
  /** Metrics and what is in `groupBy`, with `-` in front for descending. */
  sort?: GroupSortKey<T> | readonly GroupSortKey<T>[];
  /** Gives only the first groups. */
  limit?: number;
  /** Adds the periods that have no records. */
  fill?: boolean;
  /** Adds the `labels` of the related records that are grouped by. */
  labels?: boolean;
  /** The zone that buckets start in. UTC by default. */
  timeZone?: string;
}

/** What to sort groups by. */
export type GroupSortKey<T> = `${'' | '-'}${MetricOf<T> | Path<T>}`;

/** The part of a dotted path before its first dot. */
export type FirstStep<P extends string> = P extends `${infer First}.${string}` ? First : P;
/** The rest of the paths `P` that start with the step `K`. */
export type StepsAfter<P extends string, K extends string> = P extends `${K}.${infer Rest}` ? Rest : never;

/** An included relation: its record, or the list of its records. */
export type IncludedValue<V, I extends string> =
  IsToMany<V> extends true
    ? Selected<Unwrapped<V>, never, I>[]
    : Selected<Unwrapped<V>, never, I> | Extract<V, null | undefined>;

/** The record's own relations that the paths `P` count. */
export type CountedName<P extends string> = P extends `${infer First}.${infer Rest}`
  ? Rest extends '_count'
    ? First
    : never
  : never;
/** The record's own relations that the paths `P` load. */
export type IncludedName<P extends string> = FirstStep<Exclude<P, `${CountedName<P>}._count`>>;

/** A record with the chosen fields and counts, and with whole records for its includes. */
export type Selected<T, F extends string = never, I extends string = never> = Omit<
  [F] extends [never] ? RecordOf<T> : Pick<RecordOf<T>, (F | 'id') & keyof RecordOf<T>>,
  IncludedName<I>
> & { [K in IncludedName<I> & keyof T]: IncludedValue<T[K], StepsAfter<I, K>> } & ([CountedName<F | I>] extends [never]
    ? unknown
    : { _count: Record<CountedName<F | I>, number> });

/** A page of records from a `ResourceService`. */
export interface RecordList<R> {
  data: R[];
  /** Absent with a cursor, or with `total: 'none'`. */
  total?: number;
  /** Where the page is, and its cursors. */
  meta: ListMeta;
}
