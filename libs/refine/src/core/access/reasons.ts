import type { Rule } from '../../contract/rule.js';
import { traitsOf } from './rules.js';

/**
 * Why a rule has refused each of some subjects, where it says why. `refusedBy` asks one of its members again, so
 * only a refusal pays for the reasons.
 */
export async function reasonsOf<T>(
  rule: Rule,
  refused: readonly T[],
  refusedBy: (member: Rule, subjects: readonly T[]) => Promise<readonly T[]>,
): Promise<Map<T, string>> {
  const { reason, explaining } = traitsOf(rule);
  if (reason) return new Map(refused.map((subject) => [subject, reason]));
  const reasons = new Map<T, string>();
  let open = refused;
  for (const member of explaining?.members ?? []) {
    const its = await refusedBy(member, open);
    for (const [subject, why] of await reasonsOf(member, its, refusedBy)) reasons.set(subject, why);
    // In `allOf` the first member to refuse is the cause, whether it gives a reason or not.
    const settled = explaining!.quantifier === 'every' ? new Set(its) : reasons;
    open = open.filter((subject) => !settled.has(subject));
    if (open.length === 0) break;
  }
  return reasons;
}

/** The same for a rule that has refused the caller, whatever the row. */
export async function reasonOf(rule: Rule, refuses: (member: Rule) => Promise<boolean>): Promise<string | undefined> {
  const reasons = await reasonsOf(rule, [rule], async (member, all) => ((await refuses(member)) ? all : []));
  return reasons.get(rule);
}
