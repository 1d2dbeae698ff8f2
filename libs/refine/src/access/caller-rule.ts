import { RefineException } from '../contract/errors.js';
import type { Caller, RefineRequest, Rule, RuleContext } from '../contract/rule.js';
import { ask } from './rules.js';

/** Applies a rule where there are no rows, so only a plain yes admits. */
export async function demandOfCaller(rule: Rule, { user, roles }: Caller, request: RefineRequest): Promise<void> {
  if ((await ask(rule, { user, roles, request } as RuleContext)) === true) return;
  if (user) throw new RefineException('forbidden', 'You may not do this');
  throw new RefineException('unauthorized', 'Sign in to do this', { headers: { 'WWW-Authenticate': 'Bearer' } });
}
