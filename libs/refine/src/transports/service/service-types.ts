import type {
  IncludeOf,
  IncludePath,
  IsToMany,
  Path,
  PropertyName,
  RecordOf,
  SortKey,
  Unwrapped,
  Where,
} from '../../contract/where.js';
import type { ListMeta } from '../../core/requests.js';

/** The shape of the records that a call returns. */
export interface SelectOptions<T, F extends PropertyName<T> = never, I extends IncludePath<T> = never> {
  /** Only these properties, and `id`. */
  fields?: readonly F[];
  /** The relations to load whole. */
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
export interface ListOptions<T, F extends PropertyName<T> = never, I extends IncludePath<T> = never>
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

/** The options of `ResourceService.aggregate`. */
export interface AggregateOptions<T> extends FilterOptions<T> {
  /** Properties, and dates with a bucket: `['status', 'createdAt:month']`. */
  groupBy?: readonly (Path<T> | `${Path<T>}:${'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year'}`)[];
  /** What to compute, such as `['count', 'sum:views']`. The count by default. */
  metrics?: readonly ('count' | `${MetricName}:${Path<T>}`)[];
  /** The zone that buckets start in. UTC by default. */
  timeZone?: string;
}

/** The functions that an aggregate can compute. */
export type MetricName = 'sum' | 'avg' | 'min' | 'max';

/** One group of an aggregate. Its values are as in JSON, so a date or a decimal is text. */
export type AggregateGroup = { group: Record<string, unknown>; count?: number } & {
  [M in MetricName]?: Record<string, number | string | null>;
};

/** The part of a dotted path before its first dot. */
export type FirstStep<P extends string> = P extends `${infer First}.${string}` ? First : P;
/** The rest of the paths `P` that start with the step `K`. */
export type StepsAfter<P extends string, K extends string> = P extends `${K}.${infer Rest}` ? Rest : never;

/** An included relation: its record, or the list of its records. */
export type IncludedValue<V, I extends string> =
  IsToMany<V> extends true
    ? Selected<Unwrapped<V>, never, I>[]
    : Selected<Unwrapped<V>, never, I> | Extract<V, null | undefined>;

/** A record with the chosen fields, and with whole records for its includes. */
export type Selected<T, F extends string = never, I extends string = never> = Omit<
  [F] extends [never] ? RecordOf<T> : Pick<RecordOf<T>, (F | 'id') & keyof RecordOf<T>>,
  FirstStep<I>
> & { [K in FirstStep<I> & keyof T]: IncludedValue<T[K], StepsAfter<I, K>> };

/** A page of records from a `ResourceService`. */
export interface RecordList<R> {
  data: R[];
  /** Absent with a cursor, or with `total: 'none'`. */
  total?: number;
  /** Where the page is, and its cursors. */
  meta: ListMeta;
}
