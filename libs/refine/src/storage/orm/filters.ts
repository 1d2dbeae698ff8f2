import type { EntityManager, EntityMetadata, FilterOptions } from '@mikro-orm/core';

const NO_CONDITION = Object.freeze({});

/** Whether the app's filters apply to an entity. A global one names columns that the module's own tables do not have. */
function obeysFilters({ className, properties }: EntityMetadata): boolean {
  return !(className.startsWith('Refine') && 'formatVersion' in properties);
}

/**
 * What the ORM's active filters demand of an entity's rows for the running request. Nothing if they show every row.
 * `options` are the `filters` of the relation that leads to the entity.
 */
export async function activeFilterOf(
  em: EntityManager,
  metadata: EntityMetadata,
  options: FilterOptions = NO_CONDITION,
): Promise<object | undefined> {
  if (!obeysFilters(metadata)) return undefined;
  const where = (await em.applyFilters(metadata.class, NO_CONDITION, options, 'read')) as object | undefined;
  return where && where !== NO_CONDITION && Reflect.ownKeys(where).length > 0 ? where : undefined;
}

/** The `filters` option of a read. */
export function filtersOption(metadata: EntityMetadata): { filters?: false } {
  return obeysFilters(metadata) ? {} : { filters: false };
}
