import { RefineException } from '../../../contract/errors.js';
import { BUCKETS, METRICS, type Viewer } from '../../../contract/query.js';
import type { Field, Member, Resource, Shape } from '../../../contract/resource.js';
import { groupBy } from '../../../contract/values.js';
import { resolvePathOrCount } from '../../../query/counts.js';
import type { ResolvedPath } from '../../../query/paths.js';
import { resolveAggregate } from '../../../query/resolve-aggregate.js';
import { resolveSort } from '../../../query/resolve-sort.js';
import { AUTHOR, Resolver } from '../../../query/resolver.js';
import { COUNT_KEY } from '../../../resource/counts.js';
import type { Names } from './names.js';
import { mayBeNull } from './record-types.js';
import { block, literal, type Property, property, startingWith, union } from './syntax.js';
import { alsoTaken, scalarType } from './value-types.js';

/** A client whom no rule holds back. What the caller may see is decided before a name is tried. */
const CLIENT: Viewer = { ...AUTHOR, privilege: 'client', representation: 'wire' };
/** Ends a path that stands for every key of some JSON. */
const ANY_KEY = '.*';
/** `distinct` takes the names of `groups`. */
const OWN_METRICS = METRICS.filter((metric) => metric !== 'distinct');
const JSON_SCALAR = 'string | number | boolean | null';

/** What a query may say of these members. Each name is put to the code that reads a request, so the two agree. */
export function queryTypes(resource: Resource, members: readonly Member[], names: Names): Property[] {
  const paths = members.flatMap(pathsOf);
  const attempt = <T>(resolve: (resolver: Resolver) => T): T | undefined => {
    try {
      return resolve(new Resolver(CLIENT, resource.limits));
    } catch (error) {
      if (error instanceof RefineException) return undefined;
      throw error;
    }
  };
  const filters = paths.flatMap((path) => {
    const resolved = attempt((resolver) => resolvePathOrCount(resolver, resource, path, 'filter', 'filter'));
    return resolved?.operators.length ? { path, type: filterType(resolved, names) } : [];
  });
  const isSortable = (field: string): unknown =>
    attempt((resolver) => resolveSort(resolver, resource, [{ field, descending: false, source: 'sort' }]));
  const isGroup = (text: string): unknown =>
    attempt((resolver) => resolveAggregate(resolver, resource, { groupBy: [text] }));
  const isMetric = (text: string): unknown =>
    attempt((resolver) => resolveAggregate(resolver, resource, { metrics: [text] }));

  const groups = filters.map(({ path }) => path).filter(isGroup);
  const dates = groups.filter((path) => isGroup(`${path}:day`));
  const buckets = dates.map((path) => ({ path, words: BUCKETS.filter((bucket) => isGroup(`${path}:${bucket}`)) }));
  const metrics = paths
    .filter((path) => !path.endsWith(ANY_KEY))
    .map((path) => ({ path, words: OWN_METRICS.filter((metric) => isMetric(`${metric}:${path}`)) }));
  return [
    property('filters', block(filters.map(({ path, type }) => filterProperty(path, type)))),
    property('sorts', union(resource.options.sorting === false ? [] : paths.filter(isSortable).map(pathType))),
    property('groups', union([...groups.map(pathType), ...joined(buckets, (path, word) => `${path}:${word}`)])),
    property('metrics', union([literal('count'), ...joined(metrics, (path, word) => `${word}:${path}`)])),
  ];
}

function pathsOf(member: Member): string[] {
  // A dot in a name would be read as a step.
  if (member.name.includes('.')) return [];
  if (member.kind === 'field') return pathsInto(member, []);
  return member.toMany ? [member.name, `${member.name}.${COUNT_KEY}`] : [member.name];
}

function pathsInto(field: Field, trail: readonly Shape[]): string[] {
  const { name, type, shape } = field;
  if (!shape || shape.open || trail.includes(shape)) return type === 'json' ? [name, name + ANY_KEY] : [name];
  const inner = shape.fields.flatMap((each) => pathsInto(each, [...trail, shape]));
  return [name, ...inner.map((path) => `${name}.${path}`)];
}

function pathType(path: string): string {
  return path.endsWith(ANY_KEY) ? startingWith(path.slice(0, -1)) : literal(path);
}

function filterProperty(path: string, type: string): Property {
  return path.endsWith(ANY_KEY) ? { key: `[path: ${pathType(path)}]`, type } : property(path, type);
}

function filterType({ typed, end, operand, operators }: ResolvedPath, names: Names): string {
  const scalar = typed && scalarType(typed);
  const nullable = end ? mayBeNull(end) : [typed, ...(operand?.within ?? [])].some((field) => field?.nullable);
  const value = !scalar || scalar === 'unknown' ? JSON_SCALAR : union([scalar, nullable && 'null']);
  return `Filter<${[value, names.ofOperators(operators), typed && alsoTaken(typed)].filter(Boolean).join(', ')}>`;
}

/** Each path with each of its words. The paths that have the same words share one template. */
function joined(
  entries: readonly { path: string; words: readonly string[] }[],
  join: (paths: string, words: string) => string,
): string[] {
  const byWords = groupBy(
    entries.filter(({ words }) => words.length > 0),
    ({ words }) => union(words.map(literal)),
  );
  return [...byWords].map(
    ([words, same]) => `\`${join(`\${${union(same.map(({ path }) => pathType(path)))}}`, `\${${words}}`)}\``,
  );
}
