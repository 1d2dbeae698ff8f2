import { RefineException, signInRequired } from '../../contract/errors.js';
import type { Caller, RefineRequest, Rule, RuleContext } from '../../contract/rule.js';
import { reportFailure } from './rule-evaluator.js';
import { reasonOf } from './reasons.js';
import { ask, ON_RULE_ERROR } from './rules.js';

/** Applies a rule where there are no rows, so only a plain yes admits. */
export async function demandOfCaller(rule: Rule, { user, roles }: Caller, request: RefineRequest): Promise<void> {
  const report = (error: unknown): void => reportFailure("A route's rule", error);
  const context = { user, roles, request, [ON_RULE_ERROR]: report } as unknown as RuleContext;
  const refuses = async (asked: Rule): Promise<boolean> => (await ask(asked, context)) !== true;
  if (!(await refuses(rule))) return;
  if (user) throw new RefineException('forbidden', (await reasonOf(rule, refuses)) ?? 'You may not do this');
  throw signInRequired('do this');
}
