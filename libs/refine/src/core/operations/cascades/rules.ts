import { writeRuleOf } from '../../access/field-access.js';
import { RuleEvaluator } from '../../access/rule-evaluator.js';
import { reasonsOf } from '../../access/reasons.js';
import type { Condition } from '../../../contract/query.js';
import type { KeyedResource } from '../../../contract/resource.js';
import type { Rule } from '../../../contract/rule.js';
import { type Id, remember, type Row } from '../../../contract/values.js';
import { and, idIn, not, or, related } from '../../../query/conditions.js';
import { deletes } from '../../../storage/cascades/types.js';
import type { Call } from '../call.js';
import { lockParents } from '../parent-locks.js';
import { membersChangedIn } from './changes.js';
import { pendingDeletes } from './pending.js';
import type { Affected, Plan } from './plan.js';
import type { Effect, Blocker } from './refusal.js';

/** A row in the trash grants nothing, but one that is being purged must still vouch for the rows that go with it. */
class CascadeEvaluator extends RuleEvaluator {
  constructor(private readonly call: Call) {
    super(call.storage, call.access.context, call.access.system);
  }

  override matching(resource: KeyedResource, where: Condition, atHand?: readonly Row[]): Promise<Set<Id>> {
    return super.matching(resource, this.#outOfTrash(where), atHand);
  }

  #outOfTrash(condition: Condition, reached?: KeyedResource): Condition {
    switch (condition.kind) {
      case 'comparison':
        return reached && condition.field === reached.softDelete && condition.test === 'null'
          ? or(condition, idIn(reached.id, pendingDeletes(this.call, reached)))
          : condition;
      case 'not':
        return not(this.#outOfTrash(condition.condition, reached));
      case 'related':
        return related(condition.relation, this.#outOfTrash(condition.condition, condition.relation.target));
      default:
        return (condition.kind === 'and' ? and : or)(
          ...condition.conditions.map((member) => this.#outOfTrash(member, reached)),
        );
    }
  }
}

/**
 * Asks of each record what its own route would, while nothing has changed yet, and marks those that a refusal may
 * tell of. A blocker made of such records comes first, so that the answer does not depend on the others.
 */
export async function findBlocker(
  call: Call,
  { deleted, changed }: Pick<Plan, 'deleted' | 'changed'>,
): Promise<Blocker | undefined> {
  const evaluator = new CascadeEvaluator(call);
  const blockers: Blocker[] = [];
  for (const [effect, groups] of [['delete', deleted] as const, ['change', changed] as const]) {
    for (const [resource, rows] of groups)
      blockers.push(...(await blockersOf(call, evaluator, resource, effect, rows)));
  }
  return blockers.find(({ rows }) => rows[0]!.shown) ?? blockers[0];
}

async function blockersOf(
  call: Call,
  evaluator: RuleEvaluator,
  resource: KeyedResource,
  effect: Effect,
  all: readonly Affected[],
): Promise<Blocker[]> {
  const { access } = call;
  if (access.system) for (const row of all) row.shown = true;
  if (access.system || !resource.declared) return [];
  const { softDelete } = resource;
  const named = (rows: readonly Affected[]): Condition =>
    idIn(
      resource.id,
      rows.map(({ id }) => id),
    );
  const ids = all.map(({ id }) => id);
  const readable = await evaluator.matching(
    resource,
    and(named(all), await access.readable(resource, 'read', 'any', ids)),
  );
  for (const one of all)
    one.shown = readable.has(one.id) && !(softDelete && one.row[softDelete.property]) && call.isOpen(resource, 'read');

  const permission = effect === 'change' ? 'update' : softDelete ? 'purge' : 'delete';
  const asked = permission === 'delete' ? all.filter((row) => !isDependent(row)) : all;
  const isOpen = call.isOpen(resource, effect === 'change' ? 'update' : 'delete');
  const barred = asked.filter((row) => !readable.has(row.id) || !(isOpen || isDependent(row)));
  const rules = new Map<Rule, Affected[]>([[access.rule(resource, permission), [...asked]]]);
  for (const row of effect === 'change' ? asked : []) {
    for (const rule of membersChangedIn(resource, row).flatMap((member) => writeRuleOf(member) ?? []))
      remember(rules, rule, () => []).push(row);
  }

  const refusedBy = async (rule: Rule, rows: readonly Affected[]): Promise<Affected[]> => {
    if (rows.length === 0) return [];
    const stored = rows.map(({ row }) => row);
    const permitted = await evaluator.permitted(resource, rule, stored);
    return rows.filter(({ id }) => !permitted.has(id));
  };
  const blockers: Blocker[] = [];
  const object = async (refused: readonly Affected[], rule?: Rule): Promise<void> => {
    const shown = refused.filter((row) => row.shown);
    const reasons = rule && shown.length > 0 ? await reasonsOf(rule, shown, refusedBy) : undefined;
    const rows = shown.length > 0 ? shown : refused;
    if (rows.length > 0) blockers.push({ resource, effect, rows, reason: reasons?.get(shown[0]!) });
  };
  await object(barred);
  for (const [rule, rows] of rules) {
    const open = rows.filter(({ id }) => readable.has(id));
    if (open.length > 0) await lockParents(call, resource, rule, named(open));
    await object(await refusedBy(rule, open), rule);
  }
  return blockers;
}

function isDependent({ ways }: Affected): boolean {
  return ways.some(({ edge }) => deletes(edge) && edge.dependent);
}
