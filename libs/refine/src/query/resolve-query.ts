import { badQuery, quoted } from '../contract/errors.js';
import type { FilterInput, IncludeInput, QueryInput, SortInput } from '../contract/query-input.js';
import type { Condition, Query, Viewer } from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import { canonicalTimeZone } from '../resource/dates.js';
import { and } from './conditions.js';
import { addInclude, addSelection, type Branch, branchOf } from './include-tree.js';
import { type Paging, resolvePaging, windowOf } from './paging.js';
import { resolveFilters } from './resolve-filter.js';
import { completeSort, resolveOwnSort, resolveSort } from './resolve-sort.js';
import { Resolver } from './resolver.js';
import { resolveSearch } from './search.js';
import { type Selection, selectionOf } from './selection.js';
import { usualSelection } from './usual-selections.js';

/** A query's input, with what scopes and hooks have added in the resource's own names. */
export interface ExpandedInput extends QueryInput {
  ownFilters?: FilterInput[];
  ownSort?: SortInput[];
  ownIncludes?: IncludeInput[];
}

export function resolverFor(resource: Resource, input: QueryInput, viewer: Viewer): Resolver {
  const timeZone = input.timeZone === undefined ? 'UTC' : canonicalTimeZone(input.timeZone);
  if (!timeZone)
    throw badQuery(
      input.sources?.timeZone ?? 'tz',
      `${quoted(input.timeZone)} is not a time zone. Use a name such as Europe/Paris`,
    );
  return new Resolver(viewer, resource.limits, timeZone);
}

/** `entry` is the relation that a nested route came by. */
export function resolveWhere(
  resolver: Resolver,
  resource: Resource,
  input: ExpandedInput,
  entry?: Relation,
): Condition {
  const asked = and(
    resolveFilters(resolver, resource, input.filters, entry),
    resolveSearch(resolver, resource, input, entry),
  );
  return input.ownFilters ? and(asked, resolveFilters(resolver.asAuthor(), resource, input.ownFilters)) : asked;
}

export function resolveSelection(
  resolver: Resolver,
  resource: Resource,
  input: ExpandedInput,
  use: 'read' | 'list',
  entry?: Relation,
): Selection {
  const select = (): Selection => selectionFor(resolver, resource, input, use, entry);
  return entry || input.ownIncludes?.length ? select() : usualSelection(resolver, resource, input, use, select);
}

function selectionFor(
  resolver: Resolver,
  resource: Resource,
  input: ExpandedInput,
  use: 'read' | 'list',
  entry: Relation | undefined,
): Selection {
  const root = branchOf(resource, entry ? [entry] : []);
  for (const include of input.includes) addInclude(resolver, root, include);
  for (const include of input.ownIncludes ?? []) addInclude(resolver, root, include, true);
  if (input.fields) addSelection(resolver, root, input.fields, 'fields');
  const { depth } = input;
  if (depth !== undefined) {
    if (!Number.isSafeInteger(depth) || depth < 1) throw badQuery('depth', 'it must be a whole number, 1 or more');
    resolver.check(depth, 'treeDepth', 'depth: the tree is too deep');
    if (
      !hasSelfRelation(root) &&
      !resource.relations.some((relation) => relation.includedByDefault && relation.target === resource)
    ) {
      throw badQuery('depth', 'it repeats a relation from a resource to itself, and none is included');
    }
  }
  return selectionOf(resolver, root, { use, depth, whole: input.can });
}

function hasSelfRelation({ children }: Branch): boolean {
  return [...children].some(([relation, child]) => relation.target === relation.owner || hasSelfRelation(child));
}

/** Checks the caller's part of a list. Access rules are added to it afterwards. */
export function resolveList(
  resolver: Resolver,
  resource: Resource,
  input: ExpandedInput,
  entry?: Relation,
): { query: Query; paging: Paging } {
  if (resource.options.sorting === false && input.sort.length > 0 && resolver.isClient) {
    throw badQuery(input.sort[0]!.source, `${resource.name} has a fixed order. Leave the sort out`);
  }
  const where = resolveWhere(resolver, resource, input, entry);
  const asked = [
    ...resolveSort(resolver, resource, input.sort, entry),
    ...resolveOwnSort(resolver, resource, input.ownSort ?? [], entry),
  ];
  const sort = completeSort(resolver, resource, asked, entry);
  const paging = resolvePaging(resolver, resource, input, sort);
  const selection = resolveSelection(resolver, resource, input, 'list', entry);
  if (input.index !== undefined) demandIndex(resource, input.index);
  return { paging, query: { resource, where, ...selection, ...windowOf(resource, paging, sort, input.total) } };
}

/** The refusal suggests nothing, as these names are constraints' too, and may spell a hidden field. */
function demandIndex({ metadata }: Resource, name: string): void {
  const onProperties = (metadata?.props ?? []).flatMap((mapping) => [mapping.index, mapping.unique]);
  const onEntity = [...(metadata?.indexes ?? []), ...(metadata?.uniques ?? [])].map((index) => index.name);
  if (![...onProperties, ...onEntity].includes(name)) throw badQuery('_index', `there is no index ${quoted(name)}`);
}
