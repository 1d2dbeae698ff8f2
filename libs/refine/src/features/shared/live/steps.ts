import type { Condition, Related } from '../../../contract/query.js';
import type { Relation, Resource } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import { and, idIn, keyOfCondition, NEVER, not, or, pivotOf, related } from '../../core-api.js';

// A step is the part of a condition that goes through one relation. It is how a row depends on other rows.

export function keyOfStep(step: Related): string {
  return step.relation.owner.className + keyOfCondition(step);
}

/** Subclasses that share a table share their rows. */
function sharesRows(one: Resource | undefined, other: Resource): boolean {
  return one === other || (one?.metadata !== undefined && one.metadata.root === other.metadata?.root);
}

/** The steps of a condition that read the rows of a resource, at any depth, as their targets or as their links. */
export function stepsInto(condition: Condition, resource: Resource, links?: Relation): Related[] {
  if (condition.kind === 'comparison') return [];
  if ('conditions' in condition) return condition.conditions.flatMap((member) => stepsInto(member, resource, links));
  if (condition.kind === 'not') return stepsInto(condition.condition, resource, links);
  const { relation } = condition;
  const pivot = pivotOf(relation);
  const inner = stepsInto(condition.condition, resource, pivot?.links);
  // A condition on the link is part of the step that came by it.
  const reads = relation !== links && (sharesRows(relation.target, resource) || sharesRows(pivot?.resource, resource));
  return reads ? [condition, ...inner] : inner;
}

/** At the end of a step, the rows that are among some of a resource, or are linked by one of those. */
export function reachedBy({ relation }: Related, resource: Resource, ids: readonly Id[]): Condition {
  const pivot = pivotOf(relation);
  if (pivot && sharesRows(pivot.resource, resource)) return related(pivot.links, idIn(pivot.resource.id, ids));
  return idIn(relation.target.id, ids);
}

/** Rewrites each step. `replace` gets it as it was, and as it is once the steps inside it are rewritten. */
export function replaceSteps(condition: Condition, replace: (step: Related, inner: Condition) => Condition): Condition {
  switch (condition.kind) {
    case 'comparison':
      return condition;
    case 'not':
      return not(replaceSteps(condition.condition, replace));
    case 'related':
      return replace(condition, replaceSteps(condition.condition, replace));
    default:
      return (condition.kind === 'and' ? and : or)(
        ...condition.conditions.map((member) => replaceSteps(member, replace)),
      );
  }
}

/** The rows from which some step of a condition leads to those that `rowsAt` gives for it. */
export function leadingTo(condition: Condition, rowsAt: (step: Related) => Condition): Condition {
  if (condition.kind === 'comparison') return NEVER;
  if ('conditions' in condition) return or(...condition.conditions.map((member) => leadingTo(member, rowsAt)));
  const inner = leadingTo(condition.condition, rowsAt);
  return condition.kind === 'related' ? or(rowsAt(condition), related(condition.relation, inner)) : inner;
}
