import type { AggregateParameters } from '#wire';
import { badQuery, quoted } from '../contract/errors.js';
import {
  type AggregateQuery,
  BUCKETS,
  type Group,
  type GroupSortTerm,
  type Metric,
  type MetricIndex,
  METRICS,
  type ReachedOperand,
} from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import { listChoices, suggest } from '../contract/suggest.js';
import { ALWAYS } from './conditions.js';
import { pathOfHops, repeatingHops } from './metrics.js';
import { type ResolvedPath, resolvePath } from './paths.js';
import { resolveMetricTests } from './resolve-having.js';
import { singleValueOf } from './resolve-sort.js';
import type { Resolver } from './resolver.js';

const SUMMABLE = new Set(['integer', 'bigint', 'decimal', 'float']);
const COMPARABLE = new Set([...SUMMABLE, 'text', 'date', 'time', 'timestamp']);

export interface ResolvedGroup extends Group {
  /** Where its values are the ids of related records: the relations that lead to those. */
  readonly trail?: readonly Relation[];
}

export interface ResolvedAggregate extends Pick<AggregateQuery, 'metrics' | 'having' | 'sort'> {
  readonly groups: readonly ResolvedGroup[];
  /** The metrics that the answer shows. Others are there only for `having` and `sort`. */
  readonly shown: readonly MetricIndex[];
}

/** Checks the names and the values in an aggregate's parameters. `entry` is the relation that a nested route came by. */
export function resolveAggregate(
  resolver: Resolver,
  resource: Resource,
  { groupBy = [], metrics: asked = [], having = {}, sort = [], limit, fill }: AggregateParameters,
  entry?: Relation,
): ResolvedAggregate {
  if (limit !== undefined && !(Number.isSafeInteger(limit) && limit >= 1))
    throw badQuery('limit', 'it must be a whole number, 1 or more');
  const names = new AggregateNames(resolver, resource, entry);
  for (const text of new Set(groupBy)) names.addGroup(text);
  const { groups, metrics } = names;
  if (fill && !groups.some(({ bucket }) => bucket))
    throw badQuery('fill', 'it adds empty periods, so groupBy needs a date with a bucket, such as createdAt:month');
  const shown = (asked.length > 0 ? asked : ['count']).map((text) => names.metric(text, 'metrics'));
  const tests = Object.entries(having).flatMap(([text, filter]) => {
    if (filter === undefined) return [];
    const index = names.metric(text, 'having');
    const tested = resolveMetricTests(resolver, index === 'count' ? undefined : metrics[index], filter, text);
    return tested.map((test) => ({ ...test, metric: index }));
  });
  const terms = sort.map((text) => names.sortTerm(text));
  resolver.check(
    toManyHopsIn([...groups, ...metrics]),
    'relationDepth',
    'groupBy: the paths go through too many to-many relations',
  );
  return { groups, metrics, shown, having: tests, sort: terms };
}

/** Each of these multiplies the rows that the database goes through. */
function toManyHopsIn(operands: readonly ReachedOperand[]): number {
  const paths = operands
    .map(repeatingHops)
    .flatMap((hops) => hops.flatMap(({ relation }, at) => (relation.toMany ? pathOfHops(hops.slice(0, at + 1)) : [])));
  return new Set(paths).size;
}

/** The groups and the metrics of one aggregate, as its parameters name them. */
class AggregateNames {
  readonly groups: ResolvedGroup[] = [];
  readonly metrics: Metric[] = [];

  constructor(
    private readonly resolver: Resolver,
    private readonly resource: Resource,
    private readonly entry: Relation | undefined,
  ) {}

  /** Reads `status` and `createdAt:month`. */
  addGroup(text: string): void {
    this.resolver.countCondition();
    const [name, bucket, ...rest] = text.split(':') as [string, Group['bucket'], ...string[]];
    const path = resolvePath(this.resolver, this.resource, name, 'filter', 'groupBy', this.entry);
    const value = valuesOf(path, name, 'groupBy');
    if (bucket !== undefined) {
      if (!BUCKETS.includes(bucket) || rest.length > 0) {
        const given = text.slice(name.length + 1);
        throw badQuery('groupBy', `there is no bucket ${quoted(given)}.${suggest(bucket, BUCKETS)}`);
      }
      if (value.field.type !== 'timestamp' && (value.field.type !== 'date' || bucket === 'hour'))
        throw badQuery('groupBy', `${quoted(name)} cannot be grouped by ${bucket}`);
    }
    if (this.groups.some((group) => group.name === name)) throw badQuery('groupBy', `it names ${quoted(name)} twice`);
    this.groups.push(bucket ? { ...value, name, bucket } : { ...value, name, trail: trailOf(path) });
  }

  /** Reads `count` and `sum:views`, and adds a metric that is new. */
  metric(text: string, source: string): MetricIndex {
    if (text === 'count') return text;
    const known = this.metrics.findIndex((metric) => `${metric.function}:${metric.name}` === text);
    return known >= 0 ? known : this.metrics.push(this.#newMetric(text, source)) - 1;
  }

  /** Reads `-count`, `sum:views` and the name of a group, with or without its bucket. */
  sortTerm(term: string): GroupSortTerm {
    this.resolver.countCondition();
    const descending = term.startsWith('-');
    const text = term.slice(Number(descending));
    const group = this.groups.findIndex(
      ({ name, bucket }) => text === name || (bucket && text === `${name}:${bucket}`),
    );
    if (group >= 0 && text !== 'count') return { group, descending };
    if (text === 'count' || METRICS.some((kind) => text.startsWith(`${kind}:`)))
      return { metric: this.metric(text, 'sort'), descending };
    const choices = [
      'count',
      ...this.metrics.map((metric) => `${metric.function}:${metric.name}`),
      ...this.groups.map(({ name }) => name),
    ];
    throw badQuery('sort', `${quoted(text)} is neither a metric nor in groupBy.${listChoices(choices)}`);
  }

  #newMetric(text: string, source: string): Metric {
    const { resolver, resource } = this;
    resolver.countCondition();
    const [kind, name, ...rest] = text.split(':') as [Metric['function'], string | undefined, ...string[]];
    if (!METRICS.includes(kind) || name === undefined || rest.length > 0) {
      throw badQuery(
        source,
        `${quoted(text)} is not a metric. Write count, or one of ${METRICS.join(', ')} and a field, such as sum:total`,
      );
    }
    // An output DTO may hold a stored field back, so then only those opened to filters count.
    const use = kind === 'distinct' || resource.dto.list ? 'filter' : 'read';
    const value = valuesOf(resolvePath(resolver, resource, name, use, source, this.entry), name, source);
    const types = kind === 'sum' || kind === 'avg' ? SUMMABLE : COMPARABLE;
    if (kind !== 'distinct' && (value.via.length > 0 || !types.has(value.field.type)))
      throw badQuery(source, `${kind} does not apply to ${quoted(name)}`);
    return { ...value, name, function: kind };
  }
}

/** What a path has for each row: one value, or through a to-many relation one for each related row. */
function valuesOf(path: ResolvedPath, name: string, source: string): ReachedOperand {
  const { relations, operand, end } = path;
  const last = singleValueOf({ ...path, relations: [], operand: operand ?? { field: end!.target.id } }, name, source);
  if (last.field.serialize) throw badQuery(source, `${quoted(name)} is shown only through its serializer`);
  const hops = operand ? relations : [...relations, end!];
  return { ...last, via: hops.map((relation) => ({ relation, where: ALWAYS })) };
}

/** The relations of a path that ends on one, as `author` does, or on the id of its record, as `author.id` does. */
function trailOf({ members }: ResolvedPath): Relation[] | undefined {
  const trail = members.filter((member) => member.kind === 'relation');
  const last = members.at(-1)!;
  return last.kind === 'relation' || last.property === trail.at(-1)?.target.id.property ? trail : undefined;
}
