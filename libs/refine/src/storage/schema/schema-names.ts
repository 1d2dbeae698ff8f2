import type { EntityManager, EntityMetadata } from '@mikro-orm/core';

/** The schema that an entity is mapped to for this entity manager. */
export function mappedSchemaOf(em: EntityManager, { schema }: EntityMetadata): string | undefined {
  return schema && schema !== '*' ? schema : (em.schema ?? em.config.get('schema'));
}

/** The ORM's statements never name the default schema, even where an entity does, so `search_path` finds such tables. */
export function qualifierOf(em: EntityManager, schema: string | undefined): string | undefined {
  return schema === em.getPlatform().getDefaultSchemaName() ? undefined : schema;
}
