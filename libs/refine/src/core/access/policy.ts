import type { Operation } from '../../contract/resource-options.js';
import type { Resource, ResourceAction } from '../../contract/resource.js';
import type { AccessRules, Rule } from '../../contract/rule.js';
import { anyone, nobody, signedIn } from './rules.js';

/** What a rule can be about. */
export type Permission = Operation | 'purge' | 'audit' | ResourceAction;

type RuleName = keyof AccessRules;

/** The rules to look for, nearest first. */
const FALLBACKS: Record<Exclude<Permission, ResourceAction>, readonly RuleName[]> = {
  read: ['read'],
  list: ['list'],
  count: ['count'],
  aggregate: ['aggregate'],
  export: ['export'],
  import: ['import'],
  create: ['create', 'write'],
  update: ['update', 'write'],
  delete: ['delete', 'write'],
  createMany: ['createMany', 'create', 'write'],
  updateMany: ['updateMany', 'update', 'write'],
  deleteMany: ['deleteMany', 'delete', 'write'],
  restore: ['restore', 'delete', 'write'],
  purge: ['purge'],
  audit: ['audit'],
};

/** These only narrow what other rules allow, so they need not be given. */
const NARROWING: ReadonlySet<Permission> = new Set(['list', 'count', 'aggregate', 'export', 'import'] as const);

/** The rules that a read must pass, all of them. */
export const READ_RULES = {
  read: ['read'],
  list: ['read', 'list'],
  count: ['read', 'list', 'count'],
  aggregate: ['read', 'list', 'aggregate'],
  export: ['read', 'list', 'export'],
} as const;

export type Read = keyof typeof READ_RULES;

/** The rule for a permission, with every fallback applied. `guarded` is whether the module has `auth`. */
export function ruleFor(
  resource: Resource,
  permission: Permission,
  guarded: boolean,
  moment: 'before' | 'after' = 'before',
): Rule {
  // An entity with no resource is reached only through a parent, whose rules have been applied.
  if (!guarded || !resource.declared) return anyone;
  const { access } = resource;
  if (typeof permission === 'object') return permission.access ?? (access ? (access.write ?? nobody) : signedIn);
  if (!access) return permission === 'purge' || permission === 'audit' ? nobody : signedIn;
  for (const name of FALLBACKS[permission]) {
    const rule = access[name];
    if (rule) return typeof rule === 'function' ? rule : rule[moment];
  }
  return NARROWING.has(permission) ? anyone : nobody;
}
