import { helper, ReferenceKind, Utils } from '@mikro-orm/core';
import { markEmpty } from '../../patches/orm-entity-state.js';
import type { Entity } from '../orm/entities.js';

/** The ORM would load every document whose array has an entity before it deletes that. `References` needs one command. */
export function skipInverseLists(entity: Entity): void {
  for (const { kind, mappedBy, name } of helper(entity).__meta.relations)
    if (kind === ReferenceKind.MANY_TO_MANY && mappedBy) emptyIfUnloaded(entity[name]);
}

/** The ORM cannot populate a many-to-many whose array an old document lacks. */
export function fillMissingLists(entity: Entity, relations: readonly string[]): void {
  for (const { kind, owner, lazy, name } of helper(entity).__meta.relations)
    if (kind === ReferenceKind.MANY_TO_MANY && owner && !lazy && relations.includes(name))
      emptyIfUnloaded(entity[name]);
}

function emptyIfUnloaded(list: unknown): void {
  if (Utils.isCollection(list) && !list.isInitialized()) markEmpty(list);
}
