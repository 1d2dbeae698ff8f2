import { Cascade, type EntityProperty, type MikroORM, ReferenceKind } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import type { Relation, Resource } from '../contract/resource.js';
import type { PropertyDeclaration } from './declarations.js';

/** Whether the ORM removes the targets of a relation with the entity that has it. */
export function cascadesRemoval({ orphanRemoval, cascade }: Partial<EntityProperty>): boolean {
  return Boolean(orphanRemoval || cascade?.includes(Cascade.REMOVE) || cascade?.includes(Cascade.ALL));
}

export function isDependent({ options }: Relation): boolean {
  return (options as PropertyDeclaration).relation?.dependent === true;
}

/** `dependent` starts no cascade, so on a relation that has none it would mislead. */
export function checkDependents({ relations, className }: Resource, orm: MikroORM | undefined): void {
  for (const { mapping, property } of relations.filter(isDependent)) {
    const other = mapping.targetMeta!.properties[mapping.mappedBy ?? mapping.inversedBy] as EntityProperty | undefined;
    const held = mapping.mappedBy ? other! : mapping;
    const rule = held.deleteRule ?? orm?.config.get('schemaGenerator').defaultDeleteRule;
    const byDatabase = held.kind !== ReferenceKind.MANY_TO_MANY && rule?.toLowerCase() === 'cascade';
    if (byDatabase || cascadesRemoval(mapping) || cascadesRemoval(other ?? {})) continue;
    throw new ConfigurationError(
      `${className}.${property}`,
      '`dependent` is for a relation whose rows are deleted by a cascade, and this one has none',
      "Declare the cascade with `deleteRule: 'cascade'`, `orphanRemoval` or `Cascade.REMOVE`, or remove `dependent`",
    );
  }
}
