import type { MetricFilter } from '../aggregates.js';
import type { FilterOptions } from './options.js';
import type { FilterAt, OneOf, Path, PathChoices } from './paths.js';
import type { At, Flat, RelationName, RelationOf, TargetOf } from './resource-types.js';

/** A group's name in an answer, which has no bucket. */
type GroupName<G> = G extends `${infer Name}:${string}` ? Name : G;

/** `distinct:` also takes a path through relations. */
type MetricChoices<R, M> = M extends `distinct:${infer P}`
  ? `distinct:${Exclude<PathChoices<R, 'group', P>, `${string}:${string}`>}`
  : OwnMetric<R>;

/** As a template it has no name of its own, so an error lists the metrics. */
type OwnMetric<R> = `${(At<R, 'metrics'> & string) | DistinctCount<R>}`;

type DistinctCount<R> = `distinct:${Exclude<At<R, 'groups'>, `${string}:${string}`> & string}`;

type Order<Name extends string> = Name | `-${Name}`;

/** The options of an aggregate, whose groups `G` and metrics `M` are inferred. */
export interface AggregateOptions<R, G, M, Labels> extends FilterOptions<R> {
  /** Filterable paths. A date may have a bucket, as in `createdAt:month`. */
  groupBy?: readonly Path<R, 'group', G>[];
  /** Such as `sum:total` and `distinct:customer`. The count by default. */
  metrics?: readonly OneOf<M, MetricChoices<R, M>>[];
  /** Keeps only some groups: `{ count: { gte: 2 } }`. */
  having?: NoInfer<{ [Metric in (OwnMetric<R> | M) & string]?: MetricFilter }>;
  /** Metrics and the names in `groupBy`, with `-` in front for descending. */
  sort?: NoInfer<AggregateOrder<R, G, M> | readonly AggregateOrder<R, G, M>[]>;
  /** Gives only the first groups. */
  limit?: number;
  /** Adds the periods that have no records. */
  fill?: boolean;
  /** Adds the label of each related record that a group stands for. */
  labels?: Labels;
}

type AggregateOrder<R, G, M> = Order<(OwnMetric<R> | GroupName<G> | M) & string>;

/** Where there is no related record, a value beyond it is null. */
type GroupValue<R, P> =
  | At<FilterAt<R, P>, 'value'>
  | (P extends `${infer First}.${string}` ? (First extends RelationName<R> ? null : never) : never);

type IsRelation<R, P> = P extends `${infer First}.${infer Rest}`
  ? IsRelation<TargetOf<R, First>, Rest>
  : [RelationOf<R, P>] extends [never]
    ? false
    : true;

type ValueIn<T, P> = P extends keyof T
  ? T[P]
  : P extends `${infer First}.${infer Rest}`
    ? ValueIn<NonNullable<At<T, First>>, Rest>
    : never;

/** A metric of a `bigint` or a `decimal` is text, as the field is. */
type MetricValue<Field> = [Field] extends [never]
  ? number | string | null
  : (Field extends number ? number : Field extends string ? string : never) | null;

type Metrics<R, M> = {
  [Kind in GroupName<Exclude<M, 'count'>> & string]: {
    [P in M extends `${Kind}:${infer Name}` ? Name : never]: Kind extends 'distinct'
      ? number
      : MetricValue<At<R, 'list'> extends At<R, 'read'> ? ValueIn<At<R, 'list'>, P> : At<FilterAt<R, P>, 'value'>>;
  };
};

type Counted = { count: number };

type Labelled<R, G> = {
  labels: { [P in G & string as IsRelation<R, P> extends true ? P : never]: string | null };
};

/** One group of an aggregate. */
export type Group<R, G = never, M = never, Labels = false> = Flat<
  { group: { [P in GroupName<G> & string]: GroupValue<R, P> } } & ([M] extends [never]
    ? Counted
    : 'count' extends M
      ? Counted
      : unknown) &
    Metrics<R, M> &
    ([Labels] extends [true] ? Labelled<R, G> : unknown)
>;
