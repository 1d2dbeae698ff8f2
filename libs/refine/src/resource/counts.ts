import type { Field, Relation, Resource } from '../contract/resource.js';
import { fieldOf, memberOf, possibleOperators } from './field.js';

/** The last step of a path such as `rentals._count`, and the key under which a record shows its counts. */
export const COUNT_KEY = '_count';

const count = fieldOf(memberOf(COUNT_KEY, {}), 'integer');

/** The number of rows that a to-many relation leads to. No table holds it. */
export const RELATED_COUNT: Field = Object.freeze({ ...count, operators: possibleOperators(count) });

/** Whether `_count` after a relation's name means its number of records. A member of that name wins. */
export function isCountable({ toMany, owner, target }: Relation): boolean {
  return toMany && !owner.byName.has(COUNT_KEY) && !target.byName.has(COUNT_KEY);
}

/**
 * Whether a client may sort and filter by a count. The database then counts links that read hooks may mask, so with
 * such hooks the app must have opened the relation to filters. `isDirect` says that the owner is what is listed.
 */
export function isCountQueryable(relation: Relation, isDirect = true): boolean {
  const { owner, target, includable, reachable, operators } = relation;
  const masksLists = ({ hooks }: Resource): boolean => Boolean(hooks.afterList ?? hooks.aroundList);
  const masksRecords = !isDirect && Boolean(owner.hooks.afterRead ?? owner.hooks.aroundRead);
  const mayBeMasked = masksLists(owner) || masksLists(target) || masksRecords;
  return isCountable(relation) && includable && reachable && (operators.length > 0 || !mayBeMasked);
}

/** The key in a `Row` under which a store puts a relation's count. */
export function countSlotOf({ property }: Relation): string {
  return `#${property}`;
}
