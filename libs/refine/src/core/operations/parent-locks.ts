import type { Condition } from '../../contract/query.js';
import type { Relation, KeyedResource } from '../../contract/resource.js';
import type { Rule } from '../../contract/rule.js';
import { related, relationsIn } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import type { Call } from './call.js';

/**
 * Locks the parents that a rule reads, so that what it finds there still holds at the commit. Only a parent that
 * nests the rows counts: a lock on any other, such as a tenant, would make unrelated writes queue.
 */
export async function lockParents(call: Call, resource: KeyedResource, rule: Rule, rows: Condition): Promise<void> {
  if (!resource.relations.some(leadsToParent)) return;
  const verdict = await call.access.evaluator.verdict(resource, rule);
  if (verdict === 'refused') return;
  // A rule that looks at each record may return a condition on any parent.
  const read = verdict === 'record' ? resource.relations : relationsIn(verdict);
  await lockAbove(call, resource, rows, read.filter(leadsToParent));
}

function leadsToParent({ foreignKey, inverse }: Relation): boolean {
  return Boolean(foreignKey && inverse?.nested);
}

/** From the top down, as a nested write does, so that the two do not deadlock. */
async function lockAbove(
  call: Call,
  resource: KeyedResource,
  rows: Condition,
  read: readonly Relation[],
): Promise<void> {
  for (const relation of resource.relations.filter((own) => read.includes(own))) {
    const parents = related(relation.inverse!, rows);
    await lockAbove(call, relation.target, parents, read.toSpliced(read.indexOf(relation), 1));
    await call.storage.find({ ...idQueryOf(relation.target), where: parents, lock: true });
  }
}
