import type { Condition } from '../../contract/query.js';
import type { Relation } from '../../contract/resource.js';
import type { Awaitable } from '../../contract/values.js';
import { ALWAYS, and, related } from '../../query/conditions.js';
import { type Pivot, pivotOf } from '../../resource/pivots.js';
import type { Access, Trash } from './access.js';

/** Those of a relation's targets whose link the caller may see. */
export async function readableLinks(access: Access, relation: Relation): Promise<Condition> {
  return and(await shownByHolders(access, relation), await shownByPivot(access, relation));
}

/**
 * A link belongs to the side that holds it, so what guards it there guards it from the inverse side too. The condition
 * is on the relation's target.
 */
export function shownByHolders(access: Access, { owning, inverse }: Relation): Awaitable<Condition> {
  return inverse && !owning ? access.fields.showing(inverse) : ALWAYS;
}

/** A record of a `pivotEntity` links only for a caller who may list it. The condition is on the relation's target. */
export async function shownByPivot(access: Access, relation: Relation): Promise<Condition> {
  const pivot = pivotOf(relation);
  return pivot ? related(pivot.links, await readablePivots(access, pivot)) : ALWAYS;
}

/** The records of a pivot that the caller may list, and of which they may read both ends. */
export async function readablePivots(access: Access, pivot: Pivot, trash?: Trash): Promise<Condition> {
  return and(await access.readable(pivot.resource, 'list', trash), await showingBothEnds(access, pivot));
}

export async function showingBothEnds({ fields }: Access, { from, to }: Pivot): Promise<Condition> {
  return and(await fields.showing(from), await fields.showing(to));
}
