import type { Condition } from '../../../contract/query.js';
import type { Relation } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { ALWAYS, and, idIn, NEVER, not } from '../../../query/conditions.js';
import { toId } from '../../../resource/convert.js';
import { idOf } from '../../../resource/ids.js';
import type { Call } from '../call.js';
import { wholeQueryOf } from './find-masks.js';
import { linksIn, lostLinks } from './masked-links.js';
import { maskingKind, type ReadKind } from './run.js';
import { shownRecords } from './shown-records.js';

// A link is hidden when the hooks of either of its records take it out of that record.

function kindThrough(call: Call, { target, toMany }: Relation): ReadKind | undefined {
  return maskingKind(call, target, toMany ? 'list' : 'read');
}

/** Those of a relation's members that their own hooks drop, or show without the key that links them. */
export async function hiddenMembers(call: Call, relation: Relation, ids: readonly Id[]): Promise<Set<Id>> {
  const { target, toMany } = relation;
  const byId = target.hooks.beforeRead && !(toMany && target.hooks.beforeList);
  const hidden = byId ? await call.narrowing.hiddenAmong(target, ids) : new Set<Id>();
  if (!kindThrough(call, relation)) return hidden;
  const { rows } = await call.storage.find({ ...wholeQueryOf(target), where: idIn(target.id, ids) });
  return new Set([...hidden, ...(await hiddenAmong(call, relation, rows))]);
}

async function hiddenAmong(call: Call, relation: Relation, rows: readonly Row[]): Promise<Id[]> {
  const { access } = call;
  const { target, inverse } = relation;
  const shown = await shownRecords(call, target, kindThrough(call, relation)!, rows);
  return [...shown]
    .filter(
      ([, { plain, hooked }]) =>
        !hooked ||
        (inverse?.foreignKey && lostLinks(access, inverse, linksIn(access, inverse, plain), hooked).length > 0),
    )
    .map(([id]) => id);
}

/** The members of one parent that hooks leave linked to it. `isPartial` says that there were too many to check. */
export async function unmaskedMembers(
  call: Call,
  relation: Relation,
  parent: Row,
  members: Condition,
): Promise<{ condition: Condition; isPartial: boolean }> {
  const { target, inverse } = relation;
  const condition = and(members, await shownByParent(call, relation, parent));
  if (!inverse?.foreignKey || !kindThrough(call, relation)) return { condition, isPartial: false };
  const limit = target.limits.pageSize;
  const where = and(condition, await call.access.allowed(target, relation.toMany ? 'list' : 'read', 'any'));
  const { rows } = await call.storage.find({ ...wholeQueryOf(target), where, limit });
  const hidden = await hiddenAmong(call, relation, rows);
  return { condition: and(condition, not(idIn(target.id, hidden))), isPartial: rows.length === limit };
}

/** The rows of a page, for a parent with too many members for `unmaskedMembers`. */
export async function withoutHidden(call: Call, relation: Relation, rows: readonly Row[]): Promise<Row[]> {
  const ids = rows.map((row) => idOf(relation.target, row));
  const hidden = await hiddenMembers(call, relation, ids);
  return rows.filter((_row, index) => !hidden.has(ids[index]!));
}

async function shownByParent(call: Call, relation: Relation, parent: Row): Promise<Condition> {
  const { access } = call;
  const { owner, target, foreignKey } = relation;
  const kind = maskingKind(call, owner, 'read');
  if (!kind) return ALWAYS;
  const limit = target.limits.pageSize;
  const [shown] = (await shownRecords(call, owner, kind, [parent], foreignKey ? [] : [relation], limit)).values();
  const links = linksIn(access, relation, shown?.plain);
  const lost = new Set(lostLinks(access, relation, links, shown?.hooked));
  if (lost.size === 0) return ALWAYS;
  // A hook that hides some members may hide those that it was not shown.
  const kept = links.filter((link) => !lost.has(link)).flatMap((link) => toId(target, link) ?? []);
  return kept.length > 0 ? idIn(target.id, kept) : NEVER;
}
