import type { Permission } from '../../access/policy.js';
import type { Relation, Resource } from '../../../contract/resource.js';
import { isOverdue, nextTurn } from '../../../contract/pacing.js';
import { remember } from '../../../contract/values.js';
import type { Call } from '../call.js';
import { entriesOf, type Entry, isShown, isUsable, type ReachedResource, USES } from './entries.js';
import { isListed, permissionsOf } from './permissions.js';

/** `query` is to name it in a filter, a sort or a search, and `any` is to know of it at all. */
export type MemberUse = 'any' | 'output' | 'query' | 'create' | 'update';

/** A resource, and the relation that it is reached by. */
export type Subject = Pick<ReachedResource, 'resource' | 'via'>;

/** Which parts of the API exist for one caller. The answers are gathered ahead of time, so they come at once. */
export interface Visibility {
  /** Equal for callers who see the same. */
  readonly key: string;
  /** Whether `/_meta` lists the resource. */
  lists(resource: Resource): boolean;
  /** Whether the caller may do this to some rows, by the resource's own routes or through a relation. */
  allows(resource: Resource, permission: Permission): boolean;
  /** Whether the caller may do this to any resource. */
  allowsSome(permission: Permission): boolean;
  /** Whether the caller can read such records, or write them. */
  reaches(subject: Subject, use: 'output' | 'create' | 'update'): boolean;
  /** Whether the caller can use the field or the relation of this name. */
  shows(subject: Subject, name: string, use: MemberUse): boolean;
}

export const EVERYTHING: Visibility = {
  key: 'everything',
  lists: () => true,
  allows: () => true,
  allowsSome: () => true,
  reaches: () => true,
  shows: () => true,
};

/** Stands for the record as a whole, where a member's name would. */
const RECORD = '';

/** Asks what `/_meta` asks, and follows the relations that the caller sees. */
export async function visibilityOf(call: Call): Promise<Visibility> {
  const { registry } = call.pipeline;
  const allowed = new Map<Resource, Set<Permission>>();
  const ask = async (resource: Resource): Promise<void> => {
    if (isOverdue()) await nextTurn();
    const permissions = await permissionsOf(call, resource);
    if (!permissions) return;
    const operations = Object.entries(permissions.operations).filter(([, permission]) => permission);
    allowed.set(resource, new Set([...operations.map(([name]) => name as Permission), ...permissions.actions.keys()]));
  };
  for (const resource of registry.all()) if (isListed(call, resource)) await ask(resource);
  const listed = new Set(allowed.keys());

  const members = new Map<Resource | Relation, Set<string>>();
  const followed = new Set<Relation>();
  const queue = [...listed].map((resource): ReachedResource => ({ root: resource, resource }));
  for (const reached of queue) {
    if (isOverdue()) await nextTurn();
    const known = remember(members, holderOf(reached), () => new Set<string>());
    // Records with no resource of their own are written only as nested ones.
    const uses = reached.via?.nested === false ? (['list', 'read'] as const) : USES;
    for (const use of uses)
      if (await isUsable(call, reached, use))
        known.add(`${use === 'list' || use === 'read' ? 'output' : use} ${RECORD}`);
    for (const entry of await entriesOf(call, reached, uses)) {
      for (const use of usesOf(entry)) known.add(`${use} ${entry.name}`);
      const { member } = entry;
      if (member.kind !== 'relation' || followed.has(member)) continue;
      followed.add(member);
      if (member.reachable && member.target.declared && !allowed.has(member.target)) await ask(member.target);
      queue.push({ root: reached.resource, resource: member.target, via: member });
    }
  }

  // A feature's own records, such as the audit log's, have the same fields for everybody.
  const compiled = new Set(registry.compiled());
  const has = (subject: Subject, use: string, name: string): boolean =>
    members.get(holderOf(subject))?.has(`${use} ${name}`) ?? !compiled.has(subject.resource);
  return {
    key: JSON.stringify([
      [...allowed].map(([{ name }, permissions]) => [name, [...permissions].map(labelOf)]),
      [...members].map(([holder, known]) => ['kind' in holder ? pathOf(holder) : holder.className, [...known]]),
    ]),
    lists: (resource) => listed.has(resource),
    allows: (resource, permission) => allowed.get(resource)?.has(permission) ?? false,
    allowsSome: (permission) => [...listed].some((resource) => allowed.get(resource)!.has(permission)),
    reaches: (subject, use) => has(subject, use, RECORD),
    shows: (subject, name, use) => has(subject, use, name),
  };
}

/** A relation that shows only some members of its target has a set of its own. */
function holderOf({ resource, via }: Subject): Resource | Relation {
  return via?.shows ? via : resource;
}

function usesOf(entry: Entry): MemberUse[] {
  const { queryable, everyRow, create, update } = entry;
  const uses = { any: true, output: isShown(entry), query: queryable || everyRow, create, update };
  return (Object.keys(uses) as MemberUse[]).filter((use) => uses[use]);
}

function labelOf(permission: Permission): string {
  return typeof permission === 'string' ? permission : `${permission.on} ${permission.name}`;
}

function pathOf({ owner, property }: Relation): string {
  return `${owner.className}.${property}`;
}
