import type { Condition } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Member, Relation, Resource } from '../../contract/resource.js';
import type { Rule } from '../../contract/rule.js';
import { remember } from '../../contract/values.js';
import { ALWAYS, NEVER } from '../../query/conditions.js';
import { reachedFrom } from '../../resource/reach.js';
import { rowsOf, type RuleEvaluator } from './rule-evaluator.js';

const guardedReach = new WeakMap<Resource, Resource[]>();
const DEFAULT_GROUPS = { input: ['write'], output: ['read'] };

function membersOf(resource: Resource): Member[] {
  return [...resource.fields, ...resource.relations];
}

/** The resources that a query on this one can touch, and whose fields depend on the caller or the route. */
export function guardedFrom(root: Resource): readonly Resource[] {
  return remember(guardedReach, root, () =>
    reachedFrom(root).filter((resource) => membersOf(resource).some((member) => member.read ?? member.groups)),
  );
}

/** The groups that a route gives by itself. An answer to a write is shaped like a read. */
function routeGroups({ operations }: Resource, operation: Operation, direction: 'input' | 'output'): readonly string[] {
  const groupsOf = (name: Operation): readonly string[] | undefined => {
    const groups = operations.get(name)?.groups;
    return Array.isArray(groups)
      ? (groups as string[])
      : (groups as Record<string, readonly string[]> | undefined)?.[direction];
  };
  const isList = ['list', 'count', 'aggregate', 'export'].includes(operation);
  return (
    groupsOf(operation) ??
    (direction === 'output' && !isList ? groupsOf('read') : undefined) ??
    DEFAULT_GROUPS[direction]
  );
}

/** Nobody writes what they may not read, unless a rule says so or the field is write-only. */
export function writeRuleOf(member: Member): Rule | undefined {
  return member.write ?? member.read;
}

/** The group `write` alone is `writeOnly`: it shapes the record for every caller alike, and guards nothing. */
function hasOutputGroups(groups: Member['groups']): groups is readonly string[] {
  return groups?.some((group) => group !== 'write') ?? false;
}

/** Which fields and relations exist for one caller on one route. */
export class FieldAccess {
  #seen?: Map<Member, boolean | 'row'>;

  constructor(private readonly evaluator: RuleEvaluator) {}

  /** Asks the rules ahead of time, so that a query can be checked in one go. Included resources show as in a list. */
  async prepare(root: Resource, operation: Operation): Promise<void> {
    if (this.evaluator.system) return;
    const seen = (this.#seen ??= new Map<Member, boolean | 'row'>());
    for (const resource of guardedFrom(root)) {
      const groups = await this.groups(resource, resource === root ? operation : 'list', 'output');
      for (const member of membersOf(resource)) {
        const verdict =
          member.groups?.some((group) => groups.includes(group)) === false
            ? NEVER
            : member.read
              ? await this.evaluator.verdict(resource, member.read)
              : ALWAYS;
        seen.set(
          member,
          verdict === ALWAYS || (verdict !== NEVER && verdict !== 'refused' && resource.id !== undefined && 'row'),
        );
      }
    }
  }

  sees(member: Member): boolean | 'row' {
    if (member.hidden || member.writeOnly) return false;
    return this.evaluator.system || !(member.read ?? member.groups) || (this.#seen?.get(member) ?? false);
  }

  /** The rows on which some route shows the caller a relation. A rule that looks at `record` can name none. */
  async showing(relation: Relation): Promise<Condition> {
    const { owner, read, groups } = relation;
    if (this.evaluator.system) return ALWAYS;
    if (hasOutputGroups(groups)) {
      const held = [...(await this.groups(owner, 'read', 'output')), ...(await this.groups(owner, 'list', 'output'))];
      if (!groups.some((group) => held.includes(group))) return NEVER;
    }
    return read ? rowsOf(await this.evaluator.verdict(owner, read)) : ALWAYS;
  }

  async groups(resource: Resource, operation: Operation, direction: 'input' | 'output'): Promise<readonly string[]> {
    const { context } = this.evaluator;
    const own = resource.options.groups ? await resource.options.groups(context) : [];
    // A role that happens to be named `write` must not show what is only for input.
    return [
      ...routeGroups(resource, operation, direction),
      ...context.roles.filter((role) => role !== 'read' && role !== 'write'),
      ...own,
    ];
  }
}
