import type { Dto, Field, Member, Relation, Resource } from './resource.js';

/** A checked condition. It is never unknown: `not` is the exact complement, null rows included. */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly conditions: readonly Condition[] }
  | { readonly kind: 'not'; readonly condition: Condition }
  | Related
  | Comparison;

/** True when some related row meets `condition`, or with `count` when the number of those passes that test. */
export interface Related {
  readonly kind: 'related';
  readonly relation: Relation;
  readonly condition: Condition;
  readonly count?: Comparison;
}

/** The tests that remain once negations and synonyms are spelled out. Those that start with `i` ignore case. */
// prettier-ignore
export type Test =
  | 'eq' | 'in' | 'lt' | 'lte' | 'gt' | 'gte' | 'between' | 'null'
  | 'contains' | 'startswith' | 'endswith' | 'icontains' | 'istartswith' | 'iendswith' | 'ieq'
  | 'match' | 'search' | 'fulltext';

/** A value of a row: a field, or something inside one. */
export interface Operand {
  readonly field: Field;
  /** The embedded fields that hold `field`, outermost first. */
  readonly within?: readonly Field[];
  /** Keys inside a JSON field. A value there is compared only with values of its own JSON type. */
  readonly path?: readonly string[];
}

/** On an array, or a path through one, it is true when some element passes. Null passes only the test `null`. */
export interface Comparison extends Operand {
  readonly kind: 'comparison';
  readonly test: Test;
  /** As in a `Row`. A list for `in`, two bounds for `between`. */
  readonly value?: unknown;
  /** Set where an index holds the one value at `path`. @internal */
  readonly indexed?: true;
}

/** A step through a to-one relation. Where the target fails `where`, the value is null. */
export interface Hop {
  readonly relation: Relation;
  readonly where: Condition;
}

export interface ReachedOperand extends Operand {
  readonly via: readonly Hop[];
}

/** Null sorts as the largest value. For `RELATED_COUNT`, the last step is the to-many relation that is counted. */
export interface SortTerm extends ReachedOperand {
  readonly descending: boolean;
}

/** A row's place in a sort: the store's own exact text of each sort value. */
export type Position = readonly (string | null)[];

/** What a store is asked for. Access rules are already part of its conditions. */
export interface Query {
  readonly resource: Resource;
  readonly where: Condition;
  readonly sort: readonly SortTerm[];
  /** The fields and foreign keys to load. Always has `id`. */
  readonly fields: readonly Field[];
  readonly includes: readonly Include[];
  /** The to-many relations whose rows are to be counted for each row. Never empty. */
  readonly counts?: readonly Hop[];
  readonly offset?: number;
  /** In an include, for each parent. */
  readonly limit?: number;
  readonly total?: 'exact' | 'estimate';
  /** Asks for each row's position, and with `after` only for the rows that follow it. */
  readonly keyset?: { readonly after?: Position };
  /** Locks the rows until the transaction ends. */
  readonly lock?: boolean;
  /** What the answer shows. A store has no use for it. */
  readonly view?: View;
}

export interface View {
  readonly members: readonly Member[];
  /** The class that the answer takes the shape of, and those of its fields that were asked for. */
  readonly dto?: Dto & { readonly fields: readonly Field[] };
}

export interface Include {
  readonly relation: Relation;
  readonly query: Query;
  /** Whether the caller asked for it, rather than a default. */
  readonly asked?: boolean;
  /** Whether `depth` repeats it. */
  readonly recursive?: boolean;
}

export const BUCKETS = ['hour', 'day', 'week', 'month', 'quarter', 'year'] as const;
export const METRICS = ['sum', 'avg', 'min', 'max', 'distinct'] as const;

/** Through a to-many hop a row has several values. Paths that start with the same hops share those related rows. */
export interface Group extends ReachedOperand {
  readonly name: string;
  readonly bucket?: (typeof BUCKETS)[number];
}

/** Only `distinct` has hops. */
export interface Metric extends ReachedOperand {
  readonly name: string;
  readonly function: (typeof METRICS)[number];
}

/** An index among a query's metrics, or the count that every group has. */
export type MetricIndex = number | 'count';

/** Holds when a metric is within all the bounds, which a null never is. */
export interface MetricTest {
  readonly metric: MetricIndex;
  /** For `min` and `max`, a value is as in a `Row`. Otherwise it is the digits of a number, with no exponent. */
  readonly bounds: readonly { readonly test: 'lt' | 'lte' | 'gt' | 'gte'; readonly value: unknown }[];
  readonly negated: boolean;
}

/** A group's null sorts as the largest value, and a metric's comes last in both directions. */
export type GroupSortTerm = ({ readonly group: number } | { readonly metric: MetricIndex }) & {
  readonly descending: boolean;
};

export interface AggregateQuery {
  readonly resource: Resource;
  readonly where: Condition;
  readonly groups: readonly Group[];
  readonly metrics: readonly Metric[];
  readonly having: readonly MetricTest[];
  /** Ties are broken by the groups, ascending. */
  readonly sort: readonly GroupSortTerm[];
  readonly timeZone: string;
  readonly limit: number;
}

/**
 * What binds an actor.
 * - `client`: everything, which is rules, `operations`, limits, DTOs, and the lists of what may be filtered and sorted.
 * - `app`: the app's own code, acting for a caller. Only that caller's rules and owners bind it.
 * - `system`: nothing. It may also write read-only fields, and ask for hidden ones by name.
 */
export type Privilege = 'client' | 'app' | 'system';

/**
 * How records are spelled, in inputs and in results. `wire` has the API's names and JSON values, and `entity` has the
 * entity's property names and its own value types. A DTO always has the names and the values that it declares.
 */
export type Representation = 'wire' | 'entity';

/** How a query's names are read, and which of them exist for the caller. */
export interface Viewer {
  readonly privilege: Privilege;
  readonly representation: Representation;
  readonly caseSensitiveContains?: boolean;
  /** `'row'` when it depends on the row. */
  sees(member: Member): boolean | 'row';
  /** Whether it sees of a resource, and of those that it leads to, just what every client does. */
  seesAsAll?(resource: Resource): boolean;
}
