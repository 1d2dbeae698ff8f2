import type { Resource } from '../../contract/resource.js';
import type { Rule } from '../../contract/rule.js';
import { remember } from '../../contract/values.js';

const namesByResource = new WeakMap<Resource, ReadonlyMap<Rule, string>>();

/** Where a resource declares a rule, as in `read` or `salary.write`. A rule that is used twice has both, as in `read,write`. */
export function nameOfRule(resource: Resource, rule: Rule): string {
  // Any other rule is what applies when the resource gives none.
  return remember(namesByResource, resource, () => namesIn(resource)).get(rule) ?? 'default';
}

function namesIn({ access = {}, fields, relations, actions, owners }: Resource): Map<Rule, string> {
  const names = new Map<Rule, string>();
  const add = (name: string, rule: Rule | undefined): void => {
    if (rule) names.set(rule, names.has(rule) ? `${names.get(rule)},${name}` : name);
  };
  for (const [name, rule] of Object.entries(access)) {
    if (typeof rule === 'function') add(name, rule);
    else for (const moment of ['before', 'after'] as const) add(`${name}.${moment}`, rule?.[moment]);
  }
  for (const { name, read, write } of [...fields, ...relations]) {
    add(`${name}.read`, read);
    add(`${name}.write`, write);
  }
  for (const { name, link } of relations) add(`${name}.link`, link);
  for (const { name, access: rule } of actions) add(`actions.${name}`, rule);
  for (const { bypass } of owners) add('owner.bypass', bypass);
  return names;
}
