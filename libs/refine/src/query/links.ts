import type { Condition } from '../contract/query.js';
import type { Relation } from '../contract/resource.js';
import { pivotOf } from '../resource/pivots.js';
import { ALWAYS, and, related, undeleted } from './conditions.js';

/** The rows that a relation leads to, when neither they nor their links are in the trash. */
export function undeletedThrough(relation: Relation): Condition {
  const pivot = pivotOf(relation);
  return and(undeleted(relation.target), pivot ? related(pivot.links, undeleted(pivot.resource)) : ALWAYS);
}
