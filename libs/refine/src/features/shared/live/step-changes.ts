import type { Condition, Related } from '../../../contract/query.js';
import type { Resource } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import { and, idIn, not, or, related } from '../../core-api.js';
import type { SharedSearches } from '../../storage-api.js';
import { keyOfStep, leadingTo, reachedBy, replaceSteps } from './steps.js';

// A list may be long, so it is never read. A write is summed up by what it did to each step of the list's condition,
// which is enough to write the condition as it was before, and to ask for one row on which the two differ.

/** What a write did to one step. */
export interface StepChange {
  /** The rows of the relation's target that were written or linked. Their old values cannot be read any more. */
  written: Condition;
  /** The rows of the relation's owner that met the step's condition through those. */
  held: Condition;
  /** The rows of the relation's owner for which that has changed, either way. */
  moved: Condition;
}

/** The rows for which a step now holds by way of some rows of `resource`: their foreign keys, or else their ids. */
export function keysThrough(
  searches: SharedSearches,
  step: Related,
  resource: Resource,
  ids: readonly Id[],
): Promise<readonly Id[]> {
  const { relation } = step;
  const reached = reachedBy(step, resource, ids);
  if (relation.foreignKey) return searches.find({ resource: relation.target, among: reached, where: step.condition });
  const where = related(relation, and(reached, step.condition));
  return searches.find({ resource: relation.owner, among: related(relation, reached), where });
}

/** Nothing, if the step holds by way of the written rows for the same keys as `before`. */
export async function changeOfStep(
  searches: SharedSearches,
  step: Related,
  resource: Resource,
  ids: readonly Id[],
  before: readonly Id[],
): Promise<StepChange | undefined> {
  const after = await keysThrough(searches, step, resource, ids);
  const [was, is] = [new Set(before), new Set(after)];
  const differing = [...before.filter((key) => !is.has(key)), ...after.filter((key) => !was.has(key))];
  if (differing.length === 0) return undefined;
  const key = step.relation.foreignKey ?? step.relation.owner.id;
  return { written: reachedBy(step, resource, ids), held: idIn(key, before), moved: idIn(key, differing) };
}

/** By the keys of their steps. */
type StepChanges = ReadonlyMap<string, readonly StepChange[]>;

function partOf(changes: StepChanges, step: Related, part: keyof StepChange): Condition {
  return or(...(changes.get(keyOfStep(step)) ?? []).map((change) => change[part]));
}

/** The rows that met a condition ahead of some changes. */
export function formerly(condition: Condition, changes: StepChanges): Condition {
  return replaceSteps(condition, (step, inner) =>
    or(partOf(changes, step, 'held'), related(step.relation, and(inner, not(partOf(changes, step, 'written'))))),
  );
}

/** The rows that met `before` ahead of some changes and do not meet `after` now, or the reverse. */
export function movedRows(before: Condition, after: Condition, changes: StepChanges): Condition {
  const was = formerly(before, changes);
  return or(and(was, not(after)), and(not(was), after));
}

/** The only rows that some changes may have moved, if the condition itself is the same. */
export function affectedRows(condition: Condition, changes: StepChanges): Condition {
  return leadingTo(condition, (step) => partOf(changes, step, 'moved'));
}
