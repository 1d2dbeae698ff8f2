import type { Member, Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { reachedFrom } from '../../resource/reach.js';
import { closedOn } from '../../resource/relations.js';

const behindGuards = new WeakMap<Member | Resource, boolean>();

/** Whether it is a relation that is reachable only because its owner's routes run the guards of its target. */
export function isBehindGuards(member: Member): boolean {
  if (member.kind !== 'relation' || !member.reachable) return false;
  return remember(behindGuards, member, () => closedOn(member, undefined) !== undefined);
}

/** Whether a query on a resource can come to such a relation. */
export function leadsBehindGuards(root: Resource): boolean {
  return remember(behindGuards, root, () => reachedFrom(root).some(({ relations }) => relations.some(isBehindGuards)));
}
