import type { Owner, Relation, Resource } from '../contract/resource.js';
import { remember } from '../contract/values.js';
import { pivotOf, relationsThrough } from './pivots.js';

/** The way from a resource's rows to an owner of theirs. */
export interface OwnerPath {
  /** The resource that has the `owner` option. */
  readonly resource: Resource;
  readonly owner: Owner;
  /** From the rows to that resource. Empty, unless they take the owner of a parent. */
  readonly toResource: readonly Relation[];
  /** From the rows to the owner's field. */
  readonly via: readonly Relation[];
}

/** A relation with an owner on each end. If they are owners of one kind, linked rows must agree on them. */
export interface OwnedRelation {
  readonly relation: Relation;
  readonly near: OwnerPath;
  readonly far: OwnerPath;
}

const paths = new WeakMap<Resource, OwnerPath[]>();
const ownedRelations = new WeakMap<Resource, OwnedRelation[]>();

/** A resource's own owners. A part also has those of its parent, and a pivot those of both sides. */
export function ownerPathsOf(resource: Resource): readonly OwnerPath[] {
  return remember(paths, resource, () => pathsFrom(resource, []));
}

function pathsFrom(resource: Resource, toResource: readonly Relation[]): OwnerPath[] {
  const sides = relationsThrough(resource).map((relation): Relation | undefined => pivotOf(relation)?.from);
  const parents = resource.relations.filter(
    (relation) =>
      !toResource.includes(relation) &&
      (sides.includes(relation) || (!resource.declared && !relation.toMany && relation.inverse?.nested)),
  );
  return [
    ...resource.owners
      .filter(({ enforce }) => enforce !== false)
      .map((owner) => ({ resource, owner, toResource, via: [...toResource, ...owner.via] })),
    ...parents.flatMap((relation) => pathsFrom(relation.target, [...toResource, relation])),
  ];
}

/** A resource's foreign keys and many-to-many relations, once for each pair of owners on their ends. */
export function ownedRelationsOf(resource: Resource): readonly OwnedRelation[] {
  return remember(ownedRelations, resource, () =>
    resource.relations
      .filter((relation) => (relation.foreignKey ?? relation.type === 'many-to-many') && !namesCaller(relation))
      .flatMap((relation) =>
        ownerPathsOf(resource).flatMap((near) =>
          ownerPathsOf(relation.target)
            .filter((far) => !isSameValue(near, [relation, ...far.via], far.owner))
            .map((far) => ({ relation, near, far })),
        ),
      ),
  );
}

/** The module fills such a relation with the caller, who may be of any tenant. */
function namesCaller({ owner: { owners }, options, property }: Relation): boolean {
  return (
    options.stamp !== undefined || owners.some(({ via, field }) => via.length === 0 && field.property === property)
  );
}

function isSameValue({ owner, via }: OwnerPath, otherVia: readonly Relation[], other: Owner): boolean {
  return owner.field === other.field && via.length === otherVia.length && via.every((hop, at) => hop === otherVia[at]);
}
