import { type EntityManager, type EntityMetadata, type FilterOptions, Utils } from '@mikro-orm/core';

const NO_CONDITION = Object.freeze({});
/** It means the same as no options, which the ORM would copy three times. */
const DEFAULT_FILTERS = true;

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
  options: FilterOptions = DEFAULT_FILTERS,
): Promise<object | undefined> {
  if (!obeysFilters(metadata)) return undefined;
  const where = await em.applyFilters(metadata.class, NO_CONDITION, options, 'read');
  return demandsSomething(where) ? where : undefined;
}

/** A request may add a filter, and only `applyFilters` can tell. It runs for each read, so it awaits nothing else. */
export async function hasActiveFilter(em: EntityManager, entities: readonly EntityMetadata[]): Promise<boolean> {
  for (const metadata of entities) {
    if (!obeysFilters(metadata)) continue;
    const where = await em.applyFilters(metadata.class, NO_CONDITION, DEFAULT_FILTERS, 'read');
    if (demandsSomething(where)) return true;
  }
  return false;
}

function demandsSomething(where: unknown): where is object {
  return where !== NO_CONDITION && where !== undefined && Reflect.ownKeys(where as object).length > 0;
}

/** Whether the mapping or the configuration has a filter that is on for an entity. */
export function hasDefaultFilter(em: EntityManager, metadata: EntityMetadata): boolean {
  const isFor = (entity: Parameters<typeof Utils.matchesEntity>[0]): boolean => Utils.matchesEntity(entity, metadata);
  return [...Object.values(em.config.get('filters')), ...Object.values(metadata.filters)].some(
    (filter) => filter.default && (!filter.entity || Utils.asArray(filter.entity).some(isFor)),
  );
}

/** The `filters` option of a read. */
export function filtersOption(metadata: EntityMetadata): { filters?: false } {
  return obeysFilters(metadata) ? {} : { filters: false };
}
