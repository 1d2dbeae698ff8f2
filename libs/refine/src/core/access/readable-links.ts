import type { Condition } from '../../contract/query.js';
import type { Relation } from '../../contract/resource.js';
import { ALWAYS, related } from '../../query/conditions.js';
import { pivotOf } from '../../resource/pivots.js';
import type { Access } from './access.js';

/** A record of a `pivotEntity` links only for a caller who may list it. The condition is on the relation's target. */
export async function readableLinks(
  access: Access,
  relation: Relation,
  by: 'readable' | 'allowed' = 'readable',
): Promise<Condition> {
  const pivot = pivotOf(relation);
  return pivot ? related(pivot.links, await access[by](pivot.resource, 'list')) : ALWAYS;
}
