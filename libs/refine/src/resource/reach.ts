import type { Member, Relation, Resource } from '../contract/resource.js';

/** A resource, and every one that its relations lead to, however far. */
export function reachedFrom(root: Resource): Resource[] {
  const reached = new Set([root]);
  for (const resource of reached) for (const { hidden, target } of resource.relations) if (!hidden) reached.add(target);
  return [...reached];
}

/** The members of a resource that exist in the API, when it is reached through `via`. */
export function membersShown(resource: Resource, via: Relation | undefined): Member[] {
  return [...resource.byName.values()].filter((member) => member === resource.id || (via?.shows?.has(member) ?? true));
}
