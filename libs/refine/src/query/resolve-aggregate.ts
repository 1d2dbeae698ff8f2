import { badQuery, quoted } from '../contract/errors.js';
import { BUCKETS, type Group, type Metric, METRICS } from '../contract/query.js';
import type { Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { resolvePath } from './paths.js';
import { singleValueOf } from './resolve-sort.js';
import type { Resolver } from './resolver.js';

const SUMMABLE = new Set(['integer', 'bigint', 'decimal', 'float']);
const COMPARABLE = new Set([...SUMMABLE, 'text', 'date', 'time', 'timestamp']);

/** Reads `status` and `createdAt:month`. */
export function resolveGroups(resolver: Resolver, resource: Resource, texts: readonly string[]): Group[] {
  const groups = [...new Set(texts)].map((text): Group => {
    resolver.countCondition();
    const [name, bucket, ...rest] = text.split(':') as [string, Group['bucket'], ...string[]];
    const path = resolvePath(resolver, resource, name, 'filter', 'groupBy');
    const value = singleValueOf(path, name, 'groupBy');
    if (value.field.serialize) throw badQuery('groupBy', `${quoted(name)} is shown only through its serializer`);
    if (bucket === undefined) return { ...value, name };
    if (!BUCKETS.includes(bucket) || rest.length > 0)
      throw badQuery(
        'groupBy',
        `there is no bucket ${quoted(text.slice(name.length + 1))}.${suggest(bucket, BUCKETS)}`,
      );
    if (value.field.type !== 'timestamp' && (value.field.type !== 'date' || bucket === 'hour')) {
      throw badQuery('groupBy', `${quoted(name)} cannot be grouped by ${bucket}`);
    }
    return { ...value, name, bucket };
  });
  const repeated = groups.find(({ name }, index) => groups.findIndex((other) => other.name === name) < index);
  if (repeated) throw badQuery('groupBy', `it names ${quoted(repeated.name)} twice`);
  return groups;
}

/** Reads `count` and `sum:views`. Every group has its count, so that is not among the result. */
export function resolveMetrics(resolver: Resolver, resource: Resource, texts: readonly string[]): Metric[] {
  return [...new Set(texts)].flatMap((text): Metric[] => {
    if (text === 'count') return [];
    resolver.countCondition();
    const [kind, name, ...rest] = text.split(':') as [Metric['function'], string | undefined, ...string[]];
    if (!METRICS.includes(kind) || name === undefined || rest.length > 0) {
      throw badQuery(
        'metrics',
        `${quoted(text)} is not a metric. Write count, or one of ${METRICS.join(', ')} and a field, such as sum:total`,
      );
    }
    // An output DTO may hold a stored field back, so then only those opened to filters count.
    const path = resolvePath(resolver, resource, name, resource.dto.list ? 'filter' : 'read', 'metrics');
    const { field, within, via } = singleValueOf(path, name, 'metrics');
    if (
      via.length > 0 ||
      field.serialize ||
      !(kind === 'sum' || kind === 'avg' ? SUMMABLE : COMPARABLE).has(field.type)
    ) {
      throw badQuery('metrics', `${kind} does not apply to ${quoted(name)}`);
    }
    return [{ field, within, via, name, function: kind }];
  });
}
