/** What an aggregate can compute of a field. `distinct` counts its different values. */
export type MetricName = 'sum' | 'avg' | 'min' | 'max' | 'distinct';

/** The periods that a date can be grouped by, as in `createdAt:month`. */
export type BucketName = 'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year';

/** What a metric must be for its group to be kept. A decimal may be given as text, which keeps every digit. */
export interface MetricFilter<V = number | string> {
  eq?: V;
  ne?: V;
  lt?: V;
  lte?: V;
  gt?: V;
  gte?: V;
  between?: readonly [V, V];
}

/** What `/aggregate` takes beside the filters of a list. A metric is written `count`, or as in `sum:total`. */
export interface AggregateParameters {
  /** Fields, relations and paths through them. A date may have a bucket: `['status', 'createdAt:month']`. */
  groupBy?: readonly string[];
  /** The count by default. */
  metrics?: readonly string[];
  /** Keeps only some groups, by their metrics: `{ count: { gte: 2 } }`. */
  having?: Readonly<Record<string, MetricFilter | undefined>>;
  /** Metrics and the names in `groupBy`, with `-` in front for descending. */
  sort?: readonly string[];
  /** Gives only the first groups. */
  limit?: number;
  /** Adds the periods that have no records. */
  fill?: boolean;
  /** Adds `labels` to each group. */
  labels?: boolean;
}

/** One group of an aggregate. Its values are as in JSON, so a date or a decimal is text. */
export interface AggregateGroup {
  /** By the names in `groupBy`, without their buckets. A relation gives the related record's id. */
  group: Record<string, unknown>;
  /** With `labels`, for each relation in `group`: the label of its record, or null if the caller can read none. */
  labels?: Record<string, string | null>;
  count?: number;
  sum?: Record<string, number | string | null>;
  avg?: Record<string, number | string | null>;
  min?: Record<string, number | string | null>;
  max?: Record<string, number | string | null>;
  distinct?: Record<string, number>;
}
