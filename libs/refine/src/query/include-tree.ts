import { badQuery, quoted } from '../contract/errors.js';
import type { IncludeInput } from '../contract/query-input.js';
import type { Condition, SortTerm } from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { COUNT_KEY, isCountable } from '../resource/counts.js';
import { ALWAYS, and } from './conditions.js';
import { resolveFilters } from './resolve-filter.js';
import { resolveOwnSort, resolveSort } from './resolve-sort.js';
import { membersFor, type Resolver } from './resolver.js';

/** What was asked of one resource in an answer: the root, or an include. */
export interface Branch {
  resource: Resource;
  /** The relations that lead here. */
  trail: readonly Relation[];
  where: Condition;
  sort: SortTerm[];
  limit?: number;
  /** The names that `fields` selects here. */
  selected?: Set<string>;
  children: Map<Relation, Branch>;
  /** The relations whose number of records is shown. */
  counted?: Set<Relation>;
}

export function branchOf(resource: Resource, trail: readonly Relation[] = []): Branch {
  return { resource, trail, where: ALWAYS, sort: [], children: new Map() };
}

export function canInclude(resolver: Resolver, { resource, trail }: Branch, relation: Relation): boolean {
  if (resolver.isSystem) return true;
  return relation.includable && relation.reachable && resolver.sees(resource, relation, trail.at(-1)) !== false;
}

/** `isOwn` is for an include that a scope or a preload adds, which names properties and may use any that is stored. */
export function addInclude(resolver: Resolver, root: Branch, input: IncludeInput, isOwn = false): void {
  const author = isOwn ? resolver.asAuthor() : resolver;
  const { source, filters = [], sort = [], limit } = input;
  let branches = [root];
  const names = input.path.split('.');
  for (const [index, name] of names.entries()) {
    if (isCountAt(names, index)) {
      const counting = branches.filter((branch) => addCount(resolver, author, branch, name, source));
      if (counting.length > 0 && (filters.length > 0 || sort.length > 0 || limit !== undefined || input.fields))
        throw badQuery(source, `${quoted(input.path)} is a number, so it takes no options`);
      branches = branches.filter((branch) => !counting.includes(branch));
    }
    branches = branches.flatMap((branch) =>
      relationsNamed(resolver, author, branch, name, source).map((relation) =>
        childOf(resolver, branch, relation, source),
      ),
    );
  }
  for (const branch of branches) {
    const { resource } = branch;
    const entry = branch.trail.at(-1)!;
    if (!entry.toMany && (limit !== undefined || sort.length > 0))
      throw badQuery(source, `${quoted(input.path)} is one record, so it takes no sort or limit`);
    if (limit !== undefined && !(Number.isSafeInteger(limit) && limit >= 0))
      throw badQuery(source, 'the limit must be a whole number, 0 or more');
    resolver.check(limit ?? 0, 'pageSize', `${source}: the limit is too large`);
    branch.where = and(branch.where, resolveFilters(author, resource, filters, entry));
    branch.sort.push(...(author === resolver ? resolveSort : resolveOwnSort)(resolver, resource, sort, entry));
    if (limit !== undefined) branch.limit = Math.min(limit, branch.limit ?? limit);
    if (input.fields) addSelection(resolver, branch, input.fields, source);
  }
}

/** `fields` includes the relations that its paths go through. */
export function addSelection(resolver: Resolver, root: Branch, paths: readonly string[], source: string): void {
  root.selected ??= new Set();
  for (const path of paths) select(resolver, root, path, source);
}

function select(resolver: Resolver, root: Branch, path: string, source: string): void {
  const names = path.split('.');
  let branch = root;
  for (const [index, name] of names.slice(0, -1).entries()) {
    if (isCountAt(names, index) && addCount(resolver, resolver, branch, name, source)) return;
    const field = membersFor(resolver.viewer, branch.resource).get(name);
    if (field?.kind === 'field' && resolver.sees(branch.resource, field, branch.trail.at(-1))) {
      throw badQuery(source, `${quoted(name)} can only be selected whole`);
    }
    // The id of a to-one relation is there without an include.
    if (field?.kind === 'relation' && field.foreignKey && path === `${name}.id` && !field.includable) {
      names.pop();
      break;
    }
    branch = childOf(resolver, branch, relationNamed(resolver, branch, name, source), source);
    branch.selected ??= new Set();
  }
  branch.selected!.add(names.at(-1)!);
}

function isCountAt(names: readonly string[], index: number): boolean {
  return index === names.length - 2 && names.at(-1) === COUNT_KEY;
}

/** Whoever may include a to-many relation may count it. False if the name is not that of such a relation. */
function addCount(resolver: Resolver, author: Resolver, branch: Branch, name: string, source: string): boolean {
  const relation = membersFor(author.viewer, branch.resource).get(name);
  if (relation?.kind !== 'relation' || !isCountable(relation) || !canInclude(author, branch, relation)) return false;
  if (branch.counted?.has(relation) || !canInclude(resolver, branch, relation)) return true;
  resolver.countCondition();
  resolver.check(branch.trail.length + 1, 'relationDepth', `${source}: the path goes through too many relations`);
  (branch.counted ??= new Set()).add(relation);
  return true;
}

export function childOf(resolver: Resolver, parent: Branch, relation: Relation, source: string): Branch {
  let child = parent.children.get(relation);
  if (!child) {
    resolver.countCondition();
    resolver.check(parent.trail.length + 1, 'relationDepth', `${source}: the path goes through too many relations`);
    parent.children.set(relation, (child = branchOf(relation.target, [...parent.trail, relation])));
  }
  return child;
}

function relationsNamed(
  resolver: Resolver,
  author: Resolver,
  branch: Branch,
  name: string,
  source: string,
): Relation[] {
  const { resource } = branch;
  if (name === 'all' && membersFor(resolver.viewer, resource).get(name)?.kind !== 'relation') {
    return resource.relations.filter((relation) => relation.includable && canInclude(resolver, branch, relation));
  }
  const link = membersFor(author.viewer, resource).get(name);
  const variants = resource.relations.filter(
    ({ mapping, property }) => property !== mapping.name && mapping.name === (link?.property ?? name),
  );
  // The name of a polymorphic relation includes each of its targets.
  if (variants.some((variant) => canInclude(author, branch, variant)))
    return variants.filter((variant) => canInclude(resolver, branch, variant));
  // What a scope or a preload names is left out for a caller who may not see it.
  return [relationNamed(author, branch, name, source)].filter((relation) => canInclude(resolver, branch, relation));
}

function relationNamed(resolver: Resolver, branch: Branch, name: string, source: string): Relation {
  const choices = branch.resource.relations.filter((relation) => canInclude(resolver, branch, relation));
  const relation = choices.find((choice) => resolver.nameOf(choice) === name);
  if (relation) return relation;
  throw badQuery(
    source,
    `there is no relation ${quoted(name)} to include.${suggest(
      name,
      choices.map((choice) => resolver.nameOf(choice)),
    )}`,
  );
}
