import { ask, ON_RULE_ERROR } from '../../core/access/rules.js';
import type { Rule, RuleContext } from '../../contract/rule.js';
import type { Call } from '../../core/operations/call.js';
import { EVERYTHING, type Visibility, visibilityOf } from '../../core/operations/visibility/visibility.js';

/** All that a document may depend on. It holds nothing else of the caller, so equal keys can share a document. */
export interface Reader {
  readonly key: string;
  readonly signedIn: boolean;
  readonly visibility: Visibility;
  /** Whether the rule of a route that has no resource admits the caller. */
  passes(rule: Rule): boolean;
}

export const UNRESTRICTED: Reader = { key: EVERYTHING.key, signedIn: true, visibility: EVERYTHING, passes: () => true };

export async function readerOf(call: Call, rules: readonly Rule[]): Promise<Reader> {
  const visibility = await visibilityOf(call);
  // A rule may fail here only because it expects its own route's parameters, which is not worth a line in the log.
  const context = { ...call.access.context, [ON_RULE_ERROR]: (): void => {} } as unknown as RuleContext;
  const verdicts = new Map<Rule, boolean>();
  for (const rule of new Set(rules)) verdicts.set(rule, (await ask(rule, context)) === true);
  const signedIn = call.actor.caller.user !== undefined;
  return {
    key: [signedIn, ...verdicts.values(), visibility.key].join(),
    signedIn,
    visibility,
    passes: (rule) => verdicts.get(rule) ?? false,
  };
}
