import type { EntityManager } from '@mikro-orm/core';
import type { Condition } from '../../../contract/query.js';
import type { Field, ForeignKeyRelation, MappedResource, Relation } from '../../../contract/resource.js';
import { ALWAYS, and, compare, narrowRelations, not, or, related, relationsIn } from '../../../query/conditions.js';
import type { MappedQuery } from '../../mapped-query.js';
import { type FilteredRelation, filteredWith, type RowFilter } from '../../orm/filtered-relations.js';
import { activeFilterOf, hasActiveFilter } from '../../orm/filters.js';
import { rowFilterOf } from '../../orm/scopes.js';
import { classesOf, needsEntity } from './entity-fields.js';
import { allOf, filterConditionOf } from './filter-conditions.js';
import type { Reach } from './reach.js';

/** For each relation whose target a filter may hide, the condition under which an entity has the link. */
export type ShownLinks = ReadonlyMap<ForeignKeyRelation, Condition>;

/** A query with what the ORM demands of each table that it reaches. It holds for one request. */
export interface ScopedRead {
  query: MappedQuery;
  links?: ShownLinks;
}

/** Nothing if a filter has a condition that only the ORM can write. */
export async function scopedRead(em: EntityManager, query: MappedQuery, reach: Reach): Promise<ScopedRead | undefined> {
  const loaded = new Map<MappedResource, Condition>();
  const tested = new Map<MappedResource, Condition>();
  for (const resource of reach.resources) {
    // Only the ORM knows what the filters of its targets do to a virtual entity.
    if (resource.metadata.virtual && (await hasActiveFilter(em, filteredWith(resource.metadata).slice(1))))
      return undefined;
    const filter = await rowFilterOf(em, resource);
    const condition = await conditionOf(em, resource, filter ?? { relations: [] });
    if (!condition) return undefined;
    loaded.set(resource, condition);
    if (filter) tested.set(resource, condition);
  }
  const links = await shownLinksOf(em, reach.withGetters);
  if (!links) return undefined;

  // A subclass's own filters must not exempt its rows from its rules.
  const scopeOf = (relation: Relation): Condition =>
    relation.foreignKey && relation.owner.subtypes.includes(relation)
      ? ALWAYS
      : (tested.get(relation.target) ?? ALWAYS);
  const scoped = <Q extends MappedQuery>(level: Q): Q => ({
    ...level,
    where: and(narrowRelations(level.where, scopeOf), loaded.get(level.resource)!),
    sort: level.sort.map((term) => ({
      ...term,
      via: term.via.map(({ relation, where }) => ({
        relation,
        where: and(narrowRelations(where, scopeOf), scopeOf(relation)),
      })),
    })),
    includes: level.includes.map((include) => ({ ...include, query: scoped(include.query) })),
  });
  return { query: scoped(query), links };
}

async function conditionOf(
  em: EntityManager,
  resource: MappedResource,
  { condition, relations }: RowFilter,
): Promise<Condition | undefined> {
  const own = condition ? filterConditionOf(resource, condition) : ALWAYS;
  if (!own) return undefined;
  // The ORM may add a target's own filters to the join, which changes nothing only if they hide the row already.
  for (const { mapping, owner, target } of relationsIn(own)) {
    const isApplied =
      owner === resource && relations.some((one) => one.condition && one.property.name === mapping.name);
    if (mapping.filters || (!isApplied && (await activeFilterOf(em, target.metadata)))) return undefined;
  }
  const conditions = [own, classCondition(resource)];
  for (const relation of relations) conditions.push(await targetCondition(em, resource, relation));
  return allOf(conditions);
}

/** Holds for a row whose target passes the filter, and for one that has no such target. */
async function targetCondition(
  em: EntityManager,
  resource: MappedResource,
  filter: FilteredRelation,
): Promise<Condition | undefined> {
  const { name, nullable, formula, polymorphic } = filter.property;
  const relation = resource.byProperty.get(name);
  if (relation?.kind !== 'relation' || formula || polymorphic) return undefined;
  const [passes, isOfClass] = [await conditionOf(em, relation.target, filter), classCondition(relation.target)];
  if (!passes || !isOfClass) return undefined;
  const shown = related(relation, passes);
  if (!relation.foreignKey) return or(not(related(relation, isOfClass)), shown);
  const parts = relation.foreignKey.parts ?? [relation.foreignKey];
  return nullable ? or(...parts.map((field) => compare({ field }, 'null')), shown) : shown;
}

/** With a single table for several classes, the rows of a resource's class and of those below it. */
function classCondition(resource: MappedResource): Condition | undefined {
  const { root, discriminatorValue } = resource.metadata;
  if (root.inheritanceType !== 'sti' || !discriminatorValue) return ALWAYS;
  const values = classesOf(resource.metadata).map(([value]) => value);
  return filterConditionOf(resource, { [root.discriminatorColumn!]: { $in: values } });
}

/** In the whole entity that a getter is given, the ORM empties an optional link to a row that a filter hides. */
async function shownLinksOf(em: EntityManager, resources: readonly MappedResource[]): Promise<ShownLinks | undefined> {
  const links = new Map<ForeignKeyRelation, Condition>();
  if (!em.config.get('autoJoinRefsForFilters') || !em.config.get('filtersOnRelations')) return links;
  for (const { relations } of resources) {
    for (const relation of relations) {
      if (!relation.foreignKey || !relation.nullable) continue;
      const condition = await activeFilterOf(em, relation.target.metadata);
      if (!condition) continue;
      const passes = await conditionOf(em, relation.target, { condition, relations: [] });
      if (!passes || sharesColumns(relation)) return undefined;
      links.set(relation, related(relation, passes));
    }
  }
  return links;
}

function sharesColumns({ owner, mapping }: ForeignKeyRelation): boolean {
  return owner.metadata.props.some(
    ({ name, fieldNames }) => name !== mapping.name && fieldNames?.some((one) => mapping.fieldNames.includes(one)),
  );
}

/** After a wait for a lock, one statement still sees the other rows as they were. The ORM store reads again. */
export function locksAndReadsOtherRows({ query: { lock, where, fields, resource }, links }: ScopedRead): boolean {
  if (!lock) return false;
  if (links?.size || relationsIn(where).length > 0) return true;
  const mayUseFormula = (field: Field): boolean => Boolean(field.mapping?.formula) || needsEntity(resource, field);
  return resource.metadata.props.some(({ formula }) => formula) && fields.some(mayUseFormula);
}
