import type { Checked } from '../../contract/known-names.js';
import type { CallerContext, Rule, RuleContext } from '../../contract/rule.js';
import { isPlainObject } from '../../contract/values.js';
import type { Path, Where } from '../../contract/where.js';
import { holdsUndefined } from '../../query/where.js';
import { claimOf } from '../../resource/owners.js';
import { callNoted, returnsPromises } from './promises.js';

/** A rule that looks at no entity, and so suits them all. */
export type CallerRule = (context: CallerContext) => boolean;

/** What can be known of a built-in rule without a caller. */
interface Traits {
  admitsAnonymous?: boolean;
  ownerOnly?: boolean;
  /** The rules that it is made of. */
  parts?: readonly object[];
  /** It goes by who calls, and by nothing else in the request. */
  ignoresRequest?: boolean;
  /** Conditions of the shape that it gives, whose names the boot checks. */
  samples?: readonly Where[];
  /** What a caller whom it refuses is told. */
  reason?: string;
  /** The members of an `anyOf` or an `allOf`, if one of them has a reason. */
  explaining?: { members: readonly Rule[]; quantifier: 'some' | 'every' };
}

const traits = new WeakMap<object, Traits>();
const NO_ROWS: Where = { or: [] };

export function traitsOf(rule: object): Traits {
  return traits.get(rule) ?? {};
}

/** Whether the app's own code in a rule returns promises, and so may look rows up. */
export function isAsyncRule(rule: object): boolean {
  return traitsOf(rule).parts?.some(isAsyncRule) ?? returnsPromises(rule);
}

function described<R extends object>(rule: R, known: Traits): R {
  traits.set(rule, { ignoresRequest: true, ...known });
  return rule;
}

/** Every caller, with or without a token. */
export const anyone: CallerRule = described(() => true, { admitsAnonymous: true });

/** Every caller who has an identity. */
export const signedIn: CallerRule = described<CallerRule>(({ user }) => user !== undefined, {});

/** No caller. `asSystem()` still may. */
export const nobody: CallerRule = described(() => false, {});

/** Every caller, with or without a token, for the rows that match. */
export function anyoneWhere<T = unknown>(condition: Where<NoInfer<T>>): Rule<T> {
  return described(() => condition, { admitsAnonymous: true, samples: [condition as Where] });
}

/** Signed-in callers, for the rows that match. */
export function where<T = unknown>(condition: Where<NoInfer<T>>): Rule<T> {
  return described(() => condition, { samples: [condition as Where] });
}

/** Callers who have the role. */
export function hasRole(role: string): CallerRule {
  return hasAnyRole(role);
}

/** Callers who have at least one of the roles. */
export function hasAnyRole(...wanted: [string, ...string[]]): CallerRule {
  return described<CallerRule>(({ roles }) => wanted.some((role) => roles.includes(role)), {});
}

/** Callers who have all of the roles. */
export function hasAllRoles(...wanted: [string, ...string[]]): CallerRule {
  return described<CallerRule>(({ roles }) => wanted.every((role) => roles.includes(role)), {});
}

/** The rows whose `path` holds the caller's claim, or one of its values if that is a list. */
export function isOwner<T = unknown>(path: Path<NoInfer<T>>, claim = 'sub'): Rule<T> {
  const rule = ({ user }: RuleContext<T>): Where<T> => {
    const values = [claimOf(user, claim)]
      .flat()
      .filter((value) => ['string', 'number', 'bigint'].includes(typeof value));
    return { [path]: { in: values } } as Where<T>;
  };
  return described(rule, { ownerOnly: true, samples: [{ [path]: { in: [] } }] });
}

/** What any of the rules allows. One that throws allows nothing, and leaves the others to decide. */
export function anyOf<T = unknown, Given = unknown>(...rules: Checked<Rule<T>[], Given>): Rule<T> {
  const rule = async (context: RuleContext<T>): Promise<boolean | Where<T>> => {
    const conditions: Where[] = [];
    for (const member of rules) {
      const outcome = await ask(member, context);
      if (outcome === true) return true;
      if (outcome) conditions.push(outcome);
    }
    return conditions.length > 0 && ({ or: conditions } as Where as Where<T>);
  };
  return described(rule, combined(rules, 'some'));
}

/** What all of the rules allow. */
export function allOf<T = unknown, Given = unknown>(...rules: Checked<Rule<T>[], Given>): Rule<T> {
  const rule = async (context: RuleContext<T>): Promise<boolean | Where<T>> => {
    const conditions: Where[] = [];
    for (const member of rules) {
      const outcome = await ask(member, context);
      if (!outcome) return false;
      if (outcome !== true) conditions.push(outcome);
    }
    return conditions.length > 0 ? ({ and: conditions } as Where as Where<T>) : rules.length > 0;
  };
  return described(rule, combined(rules, 'every'));
}

/**
 * The same rule, with the message of the 403 that it causes. A row that the caller may not read is still a 404.
 *
 * @example
 * write: allOf(hasRole('clerk'), withReason(where({ status: 'draft' }), 'A sent invoice cannot be changed'))
 */
export function withReason<T = unknown, Given = unknown>(rule: Checked<Rule<T>, Given>, reason: string): Rule<T> {
  return described((context: RuleContext<T>) => callNoted(rule, context), {
    ignoresRequest: false,
    ...traitsOf(rule),
    parts: [rule],
    reason,
  });
}

function combined(rules: readonly object[], quantifier: 'some' | 'every'): Traits {
  const members = rules.map(traitsOf);
  return {
    admitsAnonymous: members[quantifier](({ admitsAnonymous }) => admitsAnonymous),
    ownerOnly: members[quantifier === 'some' ? 'every' : 'some'](({ ownerOnly }) => ownerOnly),
    parts: rules,
    ignoresRequest: members.every(({ ignoresRequest }) => ignoresRequest),
    samples: members.flatMap(({ samples = [] }) => samples),
    explaining: members.some(({ reason, explaining }) => reason ?? explaining)
      ? { members: rules as Rule[], quantifier }
      : undefined,
  };
}

/** Where a context wants to hear of a rule that threw. */
export const ON_RULE_ERROR = Symbol('onRuleError');

/** The one way in which a rule is asked. Whatever is not plainly a yes or a condition is a no. */
export async function ask<T>(rule: Rule<T>, context: RuleContext<T>): Promise<boolean | Where> {
  if (!context.user && !traitsOf(rule).admitsAnonymous) return false;
  try {
    const outcome: unknown = await callNoted(rule, context);
    if (!isPlainObject(outcome)) return outcome === true;
    return holdsUndefined(outcome) ? NO_ROWS : outcome;
  } catch (error) {
    (context as { [ON_RULE_ERROR]?: (error: unknown) => void })[ON_RULE_ERROR]?.(error);
    return false;
  }
}
