import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { Relation, Resource } from '../../contract/resource.js';

/** Names something that entries depend on, such as a table. Changing its version voids them. */
export type Tag = string;

/** Every entry has it. */
export const EVERYTHING: Tag = '*';
/** Every write changes it. It is for reads through SQL of the app's own, which may reach any table. */
export const ANY_WRITE: Tag = 'any';

/** The entities of one hierarchy share a tag. */
export function tagOfEntity({ root }: EntityMetadata): Tag {
  return `table:${root.tableName}`;
}

export function tagOf({ metadata, className }: Resource): Tag {
  return metadata ? tagOfEntity(metadata) : `store:${className}`;
}

/** Both ends, and the pivot table between them. */
export function tagsOfRelation({ owner, target, mapping }: Relation): Tag[] {
  return [tagOf(owner), tagOf(target), ...pivotTagsOf(mapping)];
}

export function pivotTagsOf({ pivotTable }: Pick<EntityProperty, 'pivotTable'>): Tag[] {
  return pivotTable ? [`table:${bareName(pivotTable)}`] : [];
}

/** A table's name with no schema and no quotes. */
export function bareName(table: string): string {
  return table.slice(table.lastIndexOf('.') + 1).replace(/["`]/g, '');
}

/** For each table, those that the database may change by itself when a row of it is deleted. */
export function cascadesAmong(entities: readonly EntityMetadata[]): Map<Tag, Set<Tag>> {
  const cascades = new Map(entities.map((entity) => [tagOfEntity(entity), new Set<Tag>()]));
  for (const entity of entities)
    for (const { kind, owner, targetMeta } of entity.relations)
      if (targetMeta && (kind === 'm:1' || (kind === '1:1' && owner)))
        cascades.get(tagOfEntity(targetMeta))?.add(tagOfEntity(entity));
  for (const reached of cascades.values())
    for (const tag of reached) for (const further of cascades.get(tag)!) reached.add(further);
  return cascades;
}
