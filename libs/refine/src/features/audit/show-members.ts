import { areOneKind, isUser, standingOf } from '../../core/access/owner-kinds.js';
import type { Access } from '../../core/access/access.js';
import { rowsOf } from '../../core/access/rule-evaluator.js';
import type { Owner, Relation, Resource } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import type { Call } from '../../core/operations/call.js';
import { hiddenMembers } from '../../core/operations/read-hooks/hidden-members.js';
import { maskingKind } from '../../core/operations/read-hooks/run.js';
import { ALWAYS, and, idIn } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { joinId } from '../../resource/ids.js';
import { ownerPathsOf } from '../../resource/owner-paths.js';
import { pivotOf } from '../../resource/pivots.js';

/** The `before` or the `after` of an entry, and the id of its record. */
interface Side {
  shown: Row;
  id?: Id;
}

export function membersIn(values: Row, name: string): { id: Id }[] {
  return [values[name] ?? []].flat() as { id: Id }[];
}

/** Whether the caller sees every link of a relation between two records that they may read. */
export async function seesAllLinks(call: Call, relation: Relation): Promise<boolean> {
  if ([relation.owner, relation.target].some((end) => maskingKind(call, end, 'read'))) return false;
  const pivot = pivotOf(relation);
  return !pivot || (await call.access.readable(pivot.resource, 'list', 'any')) === ALWAYS;
}

/** Leaves out the members that the caller may not read, and those whose link they may not. */
export async function dropUnseenMembers(
  call: Call,
  relation: Relation,
  name: string,
  sides: readonly Side[],
): Promise<void> {
  const { target, toMany } = relation;
  const ids = new Set(sides.flatMap(({ shown }) => membersIn(shown, name)).map(({ id }) => id));
  const readable = await call.access.readable(target, toMany ? 'list' : 'read');
  const seen =
    readable === ALWAYS ? ids : await call.access.evaluator.matching(target, and(idIn(target.id!, ids), readable));
  for (const id of await hiddenMembers(call, relation, [...seen])) seen.delete(id);
  const links = await seenLinks(call, relation, sides, seen);
  for (const { shown, id: from } of sides) {
    const members = membersIn(shown, name).filter(({ id }) => seen.has(id) && (links?.has(joinId([from, id])) ?? true));
    shown[name] = toMany ? members : (members[0] ?? null);
  }
}

/** Nothing if the caller may see them all. Otherwise a link that is gone for good cannot be judged, and is left out. */
async function seenLinks(
  { access, storage }: Call,
  relation: Relation,
  sides: readonly Side[],
  members: ReadonlySet<Id>,
): Promise<Set<string> | undefined> {
  const pivot = pivotOf(relation);
  if (!pivot) return undefined;
  const { resource, from, to } = pivot;
  const implied = await tenantsInCommon(access, resource, relation.owner);
  const decisive = rowsOf(await access.granted(resource, 'list', (owner) => !implied.has(owner)));
  if (decisive === ALWAYS && !resource.options.where && !resource.hooks.beforeList) return undefined;
  const { rows } = await storage.find({
    ...idQueryOf(resource),
    fields: [resource.id!, from.foreignKey!, to.foreignKey!],
    where: and(
      idIn(from.foreignKey!, new Set(sides.flatMap(({ id }) => id ?? []))),
      idIn(to.foreignKey!, members),
      await access.readable(resource, 'list', 'any'),
    ),
  });
  return new Set(rows.map((row) => joinId([row[from.property], row[to.property]])));
}

/** A link has the tenant of its record, whose entry the caller is being shown. */
async function tenantsInCommon(access: Access, pivot: Resource, record: Resource): Promise<Set<Owner>> {
  const common = new Set<Owner>();
  for (const owner of pivot.owners) {
    const own = { resource: pivot, owner };
    if (isUser(access, await standingOf(access, own))) continue;
    for (const path of ownerPathsOf(record)) if (await areOneKind(access, own, path)) common.add(owner);
  }
  return common;
}
