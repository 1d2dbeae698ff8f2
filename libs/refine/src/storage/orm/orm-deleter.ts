import { type EntityManager, type EntityMetadata, helper, Reference, ReferenceKind, Utils } from '@mikro-orm/core';
import type { KeyedMappedResource } from '../../contract/resource.js';
import { groupBy, type Id } from '../../contract/values.js';
import { cascadesRemoval } from '../../resource/dependents.js';
import { databaseOf, dialectOf } from '../databases.js';
import type { Entity } from './entities.js';
import { loadEntities } from './orm-writer.js';
import { withExactKeys } from './raw-values.js';
import { keepStoredValues } from './unchanged-values.js';

/** A cascade reaches rows that neither the ORM's filters, its cache nor a replica would show. */
export const EVERY_ROW = { filters: false, cache: false, connectionType: 'write', strategy: 'select-in' } as const;

export async function deleteEntities(
  em: EntityManager,
  resource: KeyedMappedResource,
  ids: readonly Id[],
): Promise<void> {
  const entities = [...(await loadEntities(em, resource, ids)).values()];
  const dependants = await withExactKeys(em, [resource, ...resource.relations.map(({ target }) => target)], () =>
    loadCascades(em, entities),
  );
  for (const entity of dependants.keys()) keepStoredValues(em, entity);
  // The ORM deletes in chunks, in this order, so a tree has to go leaves first.
  const remove = (entity: Entity): void => {
    const children = dependants.get(entity);
    if (!dependants.delete(entity)) return;
    children!.forEach(remove);
    databaseOf(em)!.beforeRemove?.(entity);
    em.remove(entity);
  };
  if (dialectOf(em)?.checksEachRow) {
    for (const level of lowerLevelsOf([...dependants.keys()])) {
      level.forEach(remove);
      await em.flush();
    }
  }
  entities.forEach(remove);
  await em.flush();
}

/** The ORM cascades only to what is loaded. Gives what goes with each entity, loaded level by level to any depth. */
async function loadCascades(em: EntityManager, roots: readonly Entity[]): Promise<Map<Entity, Entity[]>> {
  const dependants = new Map<Entity, Entity[]>();
  for (let level = roots; level.length > 0;) {
    for (const [metadata, entities] of groupBy(level, (entity) => helper(entity).__meta as EntityMetadata)) {
      const names = metadata.relations.filter(cascadesRemoval).map(({ name }) => name);
      if (names.length > 0) await populateAll(em, entities, names);
      for (const entity of entities)
        dependants.set(
          entity,
          names.flatMap((name) => entitiesIn(entity[name])),
        );
    }
    level = [...new Set(level.flatMap((entity) => dependants.get(entity)!))].filter((child) => !dependants.has(child));
  }
  return dependants;
}

/** Loads relations whole, whatever the ORM's filters hide. */
export async function populateAll(em: EntityManager, entities: Entity[], names: readonly string[]): Promise<void> {
  for (const entity of entities) databaseOf(em)!.beforePopulate?.(entity, names);
  await em.populate(entities, names as never, EVERY_ROW);
}

/** The entities that refer to another of their own table among them, by depth, the deepest first. */
function lowerLevelsOf(entities: readonly Entity[]): Entity[][] {
  const all = new Set(entities);
  const depths = new Map<Entity, number>();
  const depthOf = (entity: Entity): number => {
    if (depths.has(entity)) return depths.get(entity)!;
    depths.set(entity, 0);
    const { root, relations } = helper(entity).__meta as EntityMetadata;
    const parents = relations
      .filter(
        ({ owner, kind, targetMeta }) => owner && kind !== ReferenceKind.MANY_TO_MANY && targetMeta?.root === root,
      )
      .flatMap(({ name }) => entitiesIn(entity[name]))
      .filter((parent) => all.has(parent));
    depths.set(entity, Math.max(-1, ...parents.map(depthOf)) + 1);
    return depths.get(entity)!;
  };
  return [...groupBy(entities, depthOf)]
    .sort(([a], [b]) => b - a)
    .flatMap(([depth, level]) => (depth > 0 ? [level] : []));
}

export function entitiesIn(value: unknown): Entity[] {
  if (Utils.isCollection<Entity>(value)) return value.getItems(false);
  const entity: unknown = Reference.unwrapReference(value as object);
  return Utils.isEntity<Entity>(entity) ? [entity] : [];
}
