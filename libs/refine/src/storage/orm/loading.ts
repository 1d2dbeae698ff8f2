import { type EntityManager, type EntityMetadata, EventType } from '@mikro-orm/core';
import type { Field, KeyedMappedResource, MappedResource } from '../../contract/resource.js';
import type { MappedQuery } from '../mapped-query.js';

/** A getter or a hook may need any property that is not lazy. */
export function needsWholeEntities(em: EntityManager, { resource: { metadata }, fields }: MappedQuery): boolean {
  return (
    metadata.virtual ||
    fields.some(({ source }) => source === 'computed') ||
    em.getEventManager().hasListeners(EventType.onLoad, metadata)
  );
}

export function loadedFieldsOf(em: EntityManager, query: MappedQuery): readonly Field[] {
  const { resource, fields } = query;
  return needsWholeEntities(em, query) ? [...fields, ...resource.fields.filter(({ lazy }) => !lazy)] : fields;
}

/** What to name in the `fields` of a `find`. Given a whole embeddable, the ORM would look for a column for its getter. */
export function selectedPathsOf(field: Field): string[] {
  const hasVirtual = ({ source, type, column, shape }: Field): boolean =>
    source !== 'stored' || (type === 'embedded' && !column && shape!.fields.some(hasVirtual));
  if (field.type !== 'embedded' || !hasVirtual(field)) return [field.indirect?.relation.mapping.name ?? field.property];
  const stored = field.shape!.fields.filter(({ source }) => source === 'stored');
  return stored.flatMap(selectedPathsOf).map((path) => `${field.property}.${path}`);
}

/** Whether a page can be found by its keys. A view may be slow to look up, and the app's own repository may cut it anew. */
export function isPlainTable(em: EntityManager, resource: MappedResource): resource is KeyedMappedResource {
  const { metadata, id } = resource;
  return id !== undefined && !metadata.virtual && !metadata.view && !hasOwnRepository(em, metadata);
}

/** Whether the app has given an entity a repository, whose `find` may differ from the ORM's. */
export function hasOwnRepository(em: EntityManager, { repository }: EntityMetadata): boolean {
  return Boolean(repository ?? em.config.get('entityRepository'));
}
