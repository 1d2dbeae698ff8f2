import type { DeleteEffect } from '#wire';
import type { KeyedResource, Member, Relation, Resource } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import { and, idIn } from '../../../query/conditions.js';
import { idOf } from '../../../resource/ids.js';
import { areSame } from '../../../storage/cascades/graph.js';
import type { Edge } from '../../../storage/cascades/types.js';
import { checkBatchSize } from '../../records/structure.js';
import type { Call, KeyedScope } from '../call.js';
import { demandOfRows, lockRows, lockWithTrash } from '../rows.js';
import { seesAllLinks } from '../visibility/links.js';
import { type Affected, planOf } from './plan.js';

/** A record that the caller may list, with only the links to it that they may see. */
interface Candidate extends Pick<Affected, 'id' | 'ways'> {
  resource: KeyedResource;
}

/** Counts what deleting some records for good would do to others. It runs no hook, and leaves out what the caller cannot see. */
export function previewDelete(call: Call, scope: KeyedScope, ids: readonly unknown[]): Promise<DeleteEffect[]> {
  const { resource: root } = scope;
  checkBatchSize(call.access, root, ids);
  const items = ids.map((id, index) => ({ id, path: String(index) }));
  return call.storage.transaction(root, async () => {
    const subjects = await (root.softDelete
      ? lockWithTrash(call, scope, items, 'purge')
      : lockRows(call, scope, items));
    await demandOfRows(call, root, root.softDelete ? 'purge' : 'delete', subjects);
    const plan = subjects.length > 0 ? await planOf(call, root, subjects) : undefined;
    if (!plan) return [];

    const gone = new Map<Resource, Set<Id>>([[root, new Set(subjects.map(({ row }) => idOf(root, row)))]]);
    const isReached = ({ ways }: Candidate): boolean =>
      ways.some(({ edge, parent }) => edge.parent.resources.some((resource) => gone.get(resource)?.has(parent)));
    const effects = new Map<string, DeleteEffect>();
    const count = (effect: DeleteEffect['effect'], { resource: { name, label } }: Candidate): void => {
      const key = `${effect} ${name}`;
      effects.set(key, { effect, resource: name, label, count: (effects.get(key)?.count ?? 0) + 1 });
    };

    // A record counts only if the way to it leads through records that count, so the hidden ones leave no trace.
    const waiting = new Set(await candidatesIn(call, plan.deleted));
    for (let size = Infinity; waiting.size < size;) {
      size = waiting.size;
      for (const candidate of waiting) {
        if (!isReached(candidate)) continue;
        waiting.delete(candidate);
        gone.set(candidate.resource, (gone.get(candidate.resource) ?? new Set<Id>()).add(candidate.id));
        count('delete', candidate);
      }
    }
    for (const candidate of await candidatesIn(call, plan.changed))
      if (isReached(candidate)) count('change', candidate);
    return [...effects.values()];
  });
}

async function candidatesIn(call: Call, groups: Map<KeyedResource, Affected[]>): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  for (const [resource, rows] of groups) {
    const listed = await listedAmong(call, resource, rows);
    const seen = new Set<Edge>();
    for (const edge of new Set(rows.flatMap(({ ways }) => ways.map((way) => way.edge))))
      if (await seesLink(call, resource, edge)) seen.add(edge);
    for (const { id, ways } of rows)
      if (listed.has(id)) candidates.push({ resource, id, ways: ways.filter(({ edge }) => seen.has(edge)) });
  }
  return candidates;
}

async function listedAmong(call: Call, resource: KeyedResource, rows: readonly Affected[]): Promise<Set<Id>> {
  const { access } = call;
  if (!call.isOpen(resource, 'list')) return new Set();
  const restore = resource.softDelete && (await access.evaluator.verdict(resource, access.rule(resource, 'restore')));
  const trash = restore && typeof restore !== 'string' ? 'include' : undefined;
  const ids = rows.map(({ id }) => id);
  return access.evaluator.matching(
    resource,
    and(idIn(resource.id, ids), await access.readable(resource, 'list', trash)),
  );
}

/** Whether the caller could follow the link from either end. A record with no routes shows only through its parent. */
async function seesLink(call: Call, child: KeyedResource, edge: Edge): Promise<boolean> {
  const { access } = call;
  const sees = async (owner: Resource, member: Member): Promise<boolean> => {
    await access.prepare(owner, 'read');
    if (access.sees(member) !== true) return false;
    if (member.kind === 'field') return true;
    return (member.foreignKey !== undefined || (member.includable && member.reachable)) && seesAllLinks(call, member);
  };
  const { up, down } = sidesOf(child, edge);
  if (down && (await sees(down.owner, down))) return true;
  return up !== undefined && child.declared && sees(child, up);
}

/** The members that lead from the child to its parent, and back. */
function sidesOf(child: KeyedResource, edge: Edge): { up?: Member; down?: Relation } {
  if (edge.kind === 'link') return { up: edge.relation, down: edge.relation.inverse };
  if (edge.kind === 'orm') {
    const relations = edge.parent.resources.flatMap((parent) => parent.relations);
    const down = relations.find(({ mapping }) => mapping.name === edge.mapping.name);
    return { up: down?.inverse, down };
  }
  const relation = child.relations.find((one) => one.foreignKey && areSame(one.mapping.fieldNames, edge.childColumns));
  const field = child.fields.find(({ column }) => column && areSame([column.name], edge.childColumns));
  return { up: relation ?? field, down: relation?.inverse };
}
