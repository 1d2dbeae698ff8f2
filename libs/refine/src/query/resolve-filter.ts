import { badQuery, quoted } from '../contract/errors.js';
import type { FilterInput } from '../contract/query-input.js';
import type { Condition } from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import { linkFieldsOf } from '../resource/polymorphic.js';
import { ALWAYS, and, compare, not, or, related } from './conditions.js';
import { variantFilterOf } from './link-filters.js';
import { resolvePath } from './paths.js';
import { resolveTest } from './resolve-test.js';
import type { Resolver } from './resolver.js';

/** Where in a filter the resolver stands. */
interface FilterContext {
  resource: Resource;
  /** The relation that led to the resource. */
  entry?: Relation;
  groups: number;
  hops: number;
}

export function resolveFilters(
  resolver: Resolver,
  resource: Resource,
  filters: readonly FilterInput[],
  entry?: Relation,
): Condition {
  const context = { resource, entry, groups: 0, hops: 0 };
  return and(...filters.map((filter) => resolve(resolver, filter, context) ?? ALWAYS));
}

function resolve(resolver: Resolver, filter: FilterInput, context: FilterContext): Condition | undefined {
  if (filter.kind === 'test') {
    const { resource, entry } = context;
    const spelledOut = linkFieldsOf(resource).length > 0 && variantFilterOf(resolver, resource, filter, entry);
    return spelledOut ? resolve(resolver, spelledOut, context) : resolveTest(resolver, resource, filter, entry);
  }
  const inside = { ...context, groups: context.groups + 1 };
  resolver.check(inside.groups, 'filterDepth', 'The filter has too many groups inside each other');
  switch (filter.kind) {
    case 'not': {
      const condition = resolve(resolver, filter.filter, inside);
      return condition && not(condition);
    }
    case 'and':
    case 'or': {
      const conditions = filter.filters.flatMap((member) => resolve(resolver, member, inside) ?? []);
      if (conditions.length === 0 && filter.filters.length > 0) return undefined;
      return (filter.kind === 'and' ? and : or)(...conditions);
    }
    default:
      return resolveQuantifier(resolver, filter, inside);
  }
}

function resolveQuantifier(
  resolver: Resolver,
  { kind, field, filter, source }: Extract<FilterInput, { filter: FilterInput; field: string }>,
  context: FilterContext,
): Condition {
  resolver.countCondition();
  const { relations, end } = resolvePath(resolver, context.resource, field, 'filter', source, context.entry);
  if (!end || (!end.reachable && resolver.isClient))
    throw badQuery(source, `"${kind}" applies to a relation, and ${quoted(field)} is not one that can be read`);
  const hops = context.hops + relations.length + 1;
  resolver.check(hops, 'relationDepth', `${source}: the path goes through too many relations`);
  const inner = resolve(resolver, filter, { resource: end.target, entry: end, groups: context.groups, hops }) ?? ALWAYS;
  const sought = kind === 'every' ? not(inner) : inner;
  const some = relations.reduceRight((condition, relation) => related(relation, condition), someOf(end, sought));
  return kind === 'some' ? some : not(some);
}

/** `{author: {id: 3}}` needs only the foreign key. */
function someOf(relation: Relation, condition: Condition): Condition {
  const { foreignKey, target } = relation;
  const onKey =
    condition.kind === 'comparison' &&
    condition.field === target.id &&
    (condition.test === 'eq' || condition.test === 'in');
  return foreignKey && onKey
    ? compare({ field: foreignKey }, condition.test, condition.value)
    : related(relation, condition);
}
