import type { Member, Relation, Resource } from '../contract/resource.js';
import { pivotOf } from './pivots.js';

/** A resource, and every one that its relations lead to or through, however far. */
export function reachedFrom(root: Resource): Resource[] {
  const reached = new Set([root]);
  for (const resource of reached) {
    for (const relation of resource.relations.filter(({ hidden }) => !hidden)) {
      const pivot = pivotOf(relation);
      reached.add(relation.target);
      if (pivot) reached.add(pivot.resource);
    }
  }
  return [...reached];
}

/** The members of a resource that exist in the API, when it is reached through `via`. */
export function membersShown(resource: Resource, via: Relation | undefined): Member[] {
  return [...resource.byName.values()].filter((member) => member === resource.id || (via?.shows?.has(member) ?? true));
}
