import { areOneKind, isUser, ownerGrantOf } from '../../access/owner-kinds.js';
import type { Access } from '../../access/access.js';
import { readablePivots, showingBothEnds, shownByHolders } from '../../access/readable-links.js';
import { rowsOf } from '../../access/rule-evaluator.js';
import type { Owner, Relation, Resource } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import type { Call } from '../call.js';
import { hiddenMembers } from '../read-hooks/hidden-members.js';
import { maskingKind } from '../read-hooks/run.js';
import { ALWAYS, and, idIn } from '../../../query/conditions.js';
import { idQueryOf } from '../../../query/selection.js';
import { joinId } from '../../../resource/ids.js';
import { ownerPathsOf } from '../../../resource/owner-paths.js';
import { pivotOf } from '../../../resource/pivots.js';

/** Whether the caller sees every link of a relation between two records that they may read. */
export async function seesAllLinks(call: Call, relation: Relation): Promise<boolean> {
  if ([relation.owner, relation.target].some((end) => maskingKind(call, end, 'read'))) return false;
  if ((await shownByHolders(call.access, relation)) !== ALWAYS) return false;
  const pivot = pivotOf(relation);
  return !pivot || (await readablePivots(call.access, pivot, 'any')) === ALWAYS;
}

/** Tells which links between some readable records and some members the caller may see. The member must be readable too. */
export async function visibleLinks(
  call: Call,
  relation: Relation,
  owners: ReadonlySet<Id>,
  ids: Set<Id>,
): Promise<(owner: Id | undefined, member: Id) => boolean> {
  const { target, toMany } = relation;
  const readable = and(
    await call.access.readable(target, toMany ? 'list' : 'read'),
    await shownByHolders(call.access, relation),
  );
  const seen =
    readable === ALWAYS ? ids : await call.access.evaluator.matching(target, and(idIn(target.id, ids), readable));
  for (const id of await hiddenMembers(call, relation, [...seen])) seen.delete(id);
  const links = await seenLinks(call, relation, owners, seen);
  return (owner, member) => seen.has(member) && (links?.has(joinId([owner, member])) ?? true);
}

/** Nothing if the caller may see them all. Otherwise a link that is gone for good cannot be checked, and is left out. */
async function seenLinks(
  { access, storage }: Call,
  relation: Relation,
  owners: ReadonlySet<Id>,
  members: ReadonlySet<Id>,
): Promise<Set<string> | undefined> {
  const pivot = pivotOf(relation);
  if (!pivot) return undefined;
  const { resource, from, to } = pivot;
  const implied = await tenantsInCommon(access, resource, relation.owner);
  const decisive = and(
    rowsOf(await access.granted(resource, 'list', (owner) => !implied.has(owner))),
    await showingBothEnds(access, pivot),
  );
  if (decisive === ALWAYS && !resource.options.where && !resource.hooks.beforeList) return undefined;
  const { rows } = await storage.find({
    ...idQueryOf(resource),
    fields: [resource.id, from.foreignKey, to.foreignKey],
    where: and(idIn(from.foreignKey, owners), idIn(to.foreignKey, members), await readablePivots(access, pivot, 'any')),
  });
  return new Set(rows.map((row) => joinId([row[from.property], row[to.property]])));
}

/** A link has the tenant of its record, which the caller may read. */
async function tenantsInCommon(access: Access, pivot: Resource, record: Resource): Promise<Set<Owner>> {
  const common = new Set<Owner>();
  for (const owner of pivot.owners) {
    const own = { resource: pivot, owner };
    if (isUser(access, await ownerGrantOf(access, own))) continue;
    for (const path of ownerPathsOf(record)) if (await areOneKind(access, own, path)) common.add(owner);
  }
  return common;
}
