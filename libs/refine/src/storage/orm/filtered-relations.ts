import { type EntityManager, type EntityMetadata, type EntityProperty, LoadStrategy } from '@mikro-orm/core';
import { activeFilterOf } from './filters.js';

/** What the ORM's filters demand of an entity's rows for the running request. */
export interface RowFilter {
  /** The entity's own filters. */
  condition?: object;
  relations: readonly FilteredRelation[];
}

/** A to-one relation whose row is hidden when its target is. */
export interface FilteredRelation extends RowFilter {
  property: EntityProperty;
  target: EntityMetadata;
}

/**
 * The relations by which `em.find` hides rows on SQL. It joins each to-one target that has an active filter, and drops
 * the row if the relation is required or polymorphic, or the filter is `strict`. It looks past the target only when it
 * loads that too, by a join. `path` has the relations that led here.
 */
export async function filteredRelationsOf(
  em: EntityManager,
  metadata: EntityMetadata,
  path: readonly EntityProperty[] = [],
): Promise<FilteredRelation[]> {
  const found: FilteredRelation[] = [];
  for (const property of toOneRelationsOf(metadata)) {
    const isJoined = isLoadedByJoin(em, property);
    if (path.includes(property) || !(isJoined || em.config.get('autoJoinRefsForFilters'))) continue;
    for (const target of targetsOf(property)) {
      const active = await activeFilterOf(em, target, property.filters);
      const hides = active && (!property.nullable || property.polymorphic || isStrict(active));
      const condition = hides ? active : undefined;
      const relations =
        isJoined && !property.nullable ? await filteredRelationsOf(em, target, [...path, property]) : [];
      if (condition || relations.length > 0) found.push({ property, target, condition, relations });
    }
  }
  return found;
}

/** The entities whose filters may bear on an entity's rows, itself included. */
export function filteredWith(metadata: EntityMetadata): EntityMetadata[] {
  const loaded = new Set([metadata]);
  for (const entity of loaded)
    for (const property of toOneRelationsOf(entity))
      if (property.eager) for (const target of targetsOf(property)) loaded.add(target);
  return [...new Set([metadata, ...[...loaded].flatMap(toOneRelationsOf).flatMap(targetsOf)])];
}

function toOneRelationsOf({ relations }: EntityMetadata): EntityProperty[] {
  return relations.filter(({ kind, object }) => !object && (kind === 'm:1' || kind === '1:1'));
}

function targetsOf({ polymorphTargets, targetMeta }: EntityProperty): EntityMetadata[] {
  return polymorphTargets ?? (targetMeta ? [targetMeta] : []);
}

function isLoadedByJoin(em: EntityManager, { eager, strategy }: EntityProperty): boolean {
  return Boolean(eager) && (strategy ?? em.config.get('loadStrategy')) !== LoadStrategy.SELECT_IN;
}

/** The ORM marks the condition of a `strict` filter, and puts several conditions under `$and`. */
function isStrict(condition: object): boolean {
  return '__strict' in condition || ((condition as { $and?: object[] }).$and?.some(isStrict) ?? false);
}
