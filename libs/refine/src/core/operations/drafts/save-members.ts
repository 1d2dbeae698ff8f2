import { readableLinks } from '../../access/readable-links.js';
import type { LinkChange } from '../../../contract/events.js';
import { isOverdue, mapPaced, nextTurn } from '../../../contract/pacing.js';
import type { Relation } from '../../../contract/resource.js';
import { ConstraintViolation } from '../../../contract/store.js';
import { groupBy, type Id, remember } from '../../../contract/values.js';
import { ALWAYS, idIn } from '../../../query/conditions.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { idOf } from '../../../resource/ids.js';
import { pivotOf, relationsThrough } from '../../../resource/pivots.js';
import { demandLinkBounds } from '../link-bounds.js';
import type { MemberChange } from '../link-counts.js';
import { removeRows } from '../remove.js';
import { demandOfRows, wholeRows } from '../rows.js';
import {
  addedIn,
  type Draft,
  type DraftContext,
  type Linked,
  MemberEdit,
  type Membership,
  type Save,
} from './draft.js';
import { checkLinks, NO_SUCH_RECORD } from './links.js';
import { withinMemberBounds } from './member-bounds.js';
import { demandDeleteOffered } from './orphans.js';
import { orderLinks } from './pivot-order.js';
import type { NamedLink } from './pivot-records.js';
import { demandBelow, contextBelow, prepareDrafts } from './prepare.js';
import { errorName } from './read-body.js';
import { takesOrder } from './read-relations.js';
import { savePivotRecords } from './save-pivot.js';

interface Change extends Membership {
  parent: Draft;
  parentId: Id;
}

/** A change to the row that holds a link. */
interface Relink {
  id: Id;
  path: string;
  value: Linked;
}

/**
 * Saves the relations whose key is in other rows. A link is changed by an ordinary update of the row that holds it,
 * so that row's rules, hooks and events apply. Returns the members that each parent has gained and lost.
 */
export async function saveMembers(
  context: DraftContext,
  parents: readonly Draft[],
  save: Save,
): Promise<Map<Draft, LinkChange[]>> {
  const links = new Map<Draft, LinkChange[]>();
  const all = parents.flatMap((parent) =>
    [...(parent.members ?? [])].map(([relation, membership]) => ({
      ...membership,
      relation,
      parent,
      parentId: idOf(context.resource, parent.row!),
    })),
  );
  for (const [relation, changes] of groupBy(all, (change) => change.relation)) {
    const holdsKey = relation.inverse?.foreignKey !== undefined;
    // What leaves goes first, to make room under unique keys.
    if (holdsKey) await release(context, relation, changes, save);
    const children = changes.flatMap(({ drafts, parentId }) => drafts.map((draft) => ({ draft, parentId })));
    const created = children.filter(({ draft }) => !draft.previous);
    if (holdsKey) await adopt(contextBelow(context, relation, 'create'), relation.inverse, created);
    await save(
      contextBelow(context, relation, 'update'),
      children.flatMap(({ draft }) => (draft.previous ? draft : [])),
    );
    await save(
      contextBelow(context, relation, 'create'),
      created.map(({ draft }) => draft),
    );

    if (holdsKey) {
      await relink(
        context,
        relation,
        changes.flatMap(({ added, parentId }) => added.map((link) => ({ ...link, value: parentId }))),
        save,
      );
      await demandLinksLeft(context, relation, changes);
    } else if (relation.owning || !relation.target.declared) {
      await savePivot(context, relation, changes, save);
    } else {
      await saveOwningSide(context, relation, changes, save);
    }
    await demandRoomForLinks(context, relation, changes);
    for (const change of changes) {
      if (isOverdue()) await nextTurn();
      const link = linkChangeOf(relation, change);
      if (link) remember(links, change.parent, () => []).push(link);
    }
  }
  return links;
}

/** Gives new children their parent. One that is new itself could not be held to the `link` rule until now. */
async function adopt(
  context: DraftContext,
  toParent: Relation,
  children: readonly { draft: Draft; parentId: Id }[],
): Promise<void> {
  const unchecked = toParent.link ? children.filter(({ draft }) => !(toParent.property in draft.values)) : [];
  await checkLinks(
    context,
    toParent,
    unchecked.map(({ draft, parentId }) => ({ id: parentId, path: pathTo(draft.path, errorName(context, toParent)) })),
  );
  context.faults.throwIfAny();
  for (const { draft, parentId } of children) draft.values[toParent.property] = parentId;
}

async function release(
  context: DraftContext,
  relation: Relation,
  changes: readonly Change[],
  save: Save,
): Promise<void> {
  const { call } = context;
  const { target } = relation;
  const released = changes.flatMap(({ removed, path }) => removed.map((id) => ({ id, path, value: null })));
  if (!relation.mapping.orphanRemoval) return relink(context, relation, released, save);
  // A member that another parent takes is no orphan. That of a one-to-one makes room under its unique key first.
  const taken = new Set(changes.flatMap(({ added }) => added.map(({ id }) => id)));
  const { nullable, required } = relation.inverse!;
  const moving = released.filter(({ id }) => taken.has(id));
  if (!relation.toMany && nullable && !required) await relink(context, relation, moving, save);
  const leaving = released.filter(({ id }) => !taken.has(id));
  if (leaving.length === 0) return;
  demandDeleteOffered(context, target, leaving[0]!.path);
  const rows = await wholeRows(
    call,
    target,
    idIn(
      target.id,
      leaving.map(({ id }) => id),
    ),
    true,
  );
  await removeRows(
    call,
    target,
    leaving.flatMap(({ id, path }) => (rows.has(id) ? { path, row: rows.get(id)! } : [])),
    { permission: 'delete', counted: relation, save },
  );
}

async function relink(parent: DraftContext, relation: Relation, relinks: readonly Relink[], save: Save): Promise<void> {
  if (relinks.length === 0) return;
  const { call, faults } = parent;
  const { target } = relation;
  const context = contextBelow(parent, relation, 'update');
  await demandBelow(context, relinks[0]!.path);
  if (
    relation.inverse!.readOnly &&
    relation.inverse!.mapping.persist !== false &&
    relation.inverse!.foreignKey &&
    !parent.privileged
  ) {
    throw fieldRefusal('forbidden', {
      [relinks[0]!.path]: [`cannot change, as the ${relation.inverse!.name} of ${target.name} is read-only`],
    });
  }
  const rows = await wholeRows(
    call,
    target,
    idIn(
      target.id,
      relinks.map(({ id }) => id),
    ),
    true,
  );
  for (const { id, path } of relinks) if (!rows.has(id)) faults.add(path, NO_SUCH_RECORD);
  faults.throwIfAny();
  await demandOfRows(
    call,
    target,
    'update',
    relinks.map(({ id, path }) => ({ path, row: rows.get(id)! })),
  );
  const drafts = await prepareDrafts(
    context,
    relinks.map(({ id, path, value }) => ({
      body: {},
      linksOnly: true,
      path,
      previous: rows.get(id),
      linked: new Map([[relation.inverse!, value]]),
    })),
  );
  await faults.settle();
  faults.throwIfAny();
  await save(context, drafts);
}

/** An edit that comes from the other side has been counted there, as a whole. */
function uncountedIn({ counted }: DraftContext, relation: Relation, change: Change): MemberChange[] {
  if (change.edit && counted === relation.inverse) return [];
  return [
    ...addedIn(relation, change).map(({ id, path }): MemberChange => ({
      id,
      path,
      verb: 'gain',
      members: [change.parentId],
    })),
    ...change.removed.map((id): MemberChange => ({ id, path: change.path, verb: 'lose' })),
  ];
}

async function savePivot(
  context: DraftContext,
  relation: Relation,
  changes: readonly Change[],
  save: Save,
): Promise<void> {
  const hasEntity = pivotOf(relation) !== undefined;
  const inserted: NamedLink[] = [];
  const deleted: NamedLink[] = [];
  const ordered: NamedLink[] = [];
  for (const change of changes) {
    if (isOverdue()) await nextTurn();
    const { parentId: from, removed, edit, path } = change;
    const fresh = new Map(addedIn(relation, change).map((member) => [member.id, member.path]));
    const members = idsIn(relation, change).map((to) => ({ from, to, path: fresh.get(to) ?? path }));
    // In a table that holds nothing but links, a row's place is the order in which it was inserted.
    const rewritten = change.reorderedFrom && !hasEntity;
    deleted.push(...removed.map((to) => ({ from, to, path })), ...(rewritten ? members : []));
    inserted.push(...members.filter(({ to }) => rewritten || fresh.has(to)));
    if (!edit && takesOrder(relation)) ordered.push(...members);
  }
  const uncounted = (await mapPaced(changes, (change) => uncountedIn(context, relation, change))).flat();
  await withinMemberBounds(context, relation, uncounted, async () => {
    if (!hasEntity) return context.call.storage.relink(relation, inserted, deleted);
    await savePivotRecords(context, relation, inserted, deleted, save);
    await orderLinks(context, relation, ordered, save).catch((error: unknown) => {
      const isReferenced = error instanceof ConstraintViolation && error.kind === 'reference';
      throw isReferenced ? reorderingRefusal(relation, changes) : error;
    });
  });
}

function reorderingRefusal(relation: Relation, changes: readonly Change[]): Error {
  const { className } = pivotOf(relation)!.resource;
  const reason =
    `cannot be reordered: other records refer to its links, and a ${className} that moves gets a new id. ` +
    `Give ${className} a position for \`fixedOrderColumn\`, or give those references \`updateRule: 'cascade'\``;
  const reordered = changes.filter(({ reorderedFrom }) => reorderedFrom);
  return fieldRefusal('validation_failed', Object.fromEntries(reordered.map(({ path }) => [path, [reason]])));
}

function linkChangeOf(relation: Relation, change: Change): LinkChange | undefined {
  const { removed, reorderedFrom } = change;
  const members = idsIn(relation, change);
  const fresh = new Set(addedIn(relation, change).map(({ id }) => id));
  const added = members.filter((id) => fresh.has(id));
  const order = reorderedFrom && { before: reorderedFrom, after: members };
  return added.length + removed.length > 0 || order ? { relation, added, removed, order } : undefined;
}

function idsIn({ target }: Relation, { given }: Change): Id[] {
  return given.map((item) => (typeof item === 'object' ? idOf(target, item.row ?? item.previous!) : item));
}

/** A parent whose children are the records of a pivot has lost a member of the many-to-many with each of them. */
async function demandLinksLeft({ call }: DraftContext, relation: Relation, changes: readonly Change[]): Promise<void> {
  const side = relationsThrough(relation.target).find((other) => pivotOf(other)!.from === relation.inverse);
  if (!side?.minItems) return;
  const losing = changes.filter(({ removed }) => removed.length > 0);
  await demandLinkBounds(
    call,
    side,
    losing.map(({ parent, parentId }) => ({ id: parentId, path: pathTo(parent.path, side.name), verb: 'lose' })),
  );
}

/** The body was counted by the links that the caller can see, and those that it has made may not be among them. */
async function demandRoomForLinks(
  { call }: DraftContext,
  relation: Relation,
  changes: readonly Change[],
): Promise<void> {
  if (relation.maxItems === undefined || (await readableLinks(call.access, relation)) === ALWAYS) return;
  const gains = changes.flatMap((change): MemberChange[] => {
    const members = addedIn(relation, change).map(({ id }) => id);
    return members.length > 0 ? [{ id: change.parentId, path: change.path, verb: 'gain', members }] : [];
  });
  await demandLinkBounds(call, relation, gains);
}

/** From the inverse side of a many-to-many, each member is updated to gain or to lose the parent. */
async function saveOwningSide(
  context: DraftContext,
  relation: Relation,
  changes: readonly Change[],
  save: Save,
): Promise<void> {
  for (const kind of ['detach', 'attach'] as const) {
    const pairs = changes.flatMap((change) => {
      const members =
        kind === 'attach' ? addedIn(relation, change) : change.removed.map((id) => ({ id, path: change.path }));
      return members.map((member) => ({ ...member, parentId: change.parentId }));
    });
    const relinks = [...groupBy(pairs, ({ id }) => id)].map(([id, group]) => ({
      id,
      path: group[0]!.path,
      value: new MemberEdit(
        kind,
        group.map(({ parentId }) => parentId),
      ),
    }));
    await relink(context, relation, relinks, save);
  }
}
