import { isOverdue, mapPaced, nextTurn } from '../../../contract/pacing.js';
import { readableThrough } from '../../access/restrict.js';
import type { Relation } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { ALWAYS, and, idIn } from '../../../query/conditions.js';
import { undeletedThrough } from '../../../query/links.js';
import { idQueryOf, isOrdered } from '../../../query/selection.js';
import { REQUIRED } from '../../../resource/checks.js';
import { idOf } from '../../../resource/ids.js';
import { pivotOf } from '../../../resource/pivots.js';
import { hiddenMembers } from '../read-hooks/hidden-members.js';
import {
  type Draft,
  type DraftContext,
  hasChanges,
  MemberEdit,
  type Membership,
  NEW_PARENT,
  type Mention,
} from './draft.js';
import { checkLinks, type Reference, referenceIn, referencesInList } from './links.js';
import { applyMemberChanges, isMemberChanges, type MemberChanges, readMemberChanges } from './member-changes.js';
import { noteChange } from './read-body.js';

/** Drafts the nested bodies of one relation. Each reference that has a body gets its draft in the result. */
export type DraftNested = (
  context: DraftContext,
  relation: Relation,
  references: readonly (Reference & { parent: Draft })[],
) => Promise<Map<Reference, Draft>>;

/** What one body asks of a relation: a whole list, an attach or a detach of some, or `changes`. */
interface MemberRequest {
  mention: Mention;
  references: Reference[];
  edit?: MemberEdit['kind'];
  changes?: MemberChanges;
}

/** A to-one relation whose key this row holds. */
export async function readTargets(
  context: DraftContext,
  relation: Relation,
  mentions: readonly Mention[],
  draftNested: DraftNested,
): Promise<void> {
  const { faults } = context;
  const references: (Reference & { parent: Draft; mention: Mention })[] = [];
  for (const mention of mentions) {
    if (isOverdue()) await nextTurn();
    const { draft, path } = mention;
    const value = valueOf(context, mention);
    if (value === NEW_PARENT || (value === undefined && isBlind(mention))) noteChange(context, draft, relation, path);
    if (value === undefined || value === NEW_PARENT) continue;
    const reference = value === null || value === '' ? null : referenceIn(context, relation, value, path);
    if (reference) references.push({ parent: draft, mention, ...reference });
    else if (reference === null && (!relation.nullable || relation.required)) faults.add(path, REQUIRED);
    else if (reference === null) link(context, mention, null);
  }
  const nested = references.some(({ body }) => body) ? await draftNested(context, relation, references) : undefined;
  const links: { id: Id; path: string }[] = [];
  for (const reference of references) {
    const { id, path, parent, mention } = reference;
    const draft = nested?.get(reference);
    if (draft && (!draft.previous || hasChanges(draft))) {
      (parent.targets ??= new Map()).set(relation, draft);
      if (!draft.previous || !relation.immutable) noteChange(context, parent, relation, path);
    }
    if (id !== undefined && (!draft || draft.previous) && link(context, mention, id) && needsCheck(mention))
      links.push({ id, path });
  }
  await checkLinks(context, relation, links);
}

/** A path or a parent proves that a record exists, but not that the relation's own rule lets it be linked. */
function needsCheck({ linked, relation }: Mention): boolean {
  return !linked || relation.link !== undefined;
}

/** Such a write counts as a change even if it makes none, or its answer would confirm a guess. */
function isBlind({ draft, known }: Mention): boolean {
  return draft.previous !== undefined && !known;
}

/** Detaching something other than the current target changes nothing. */
function valueOf(context: DraftContext, { value, draft, relation, path }: Mention): unknown {
  if (!(value instanceof MemberEdit)) return value;
  if (value.kind === 'attach')
    return value.items.length > 1 ? context.faults.add(path, 'takes one record') : value.items[0];
  const ids = value.items.map((item) => referenceIn(context, relation, item, path)?.id);
  return ids.includes(draft.previous![relation.property] as Id) ? null : undefined;
}

/** Sets a foreign key, and says whether that is a change. */
function link(context: DraftContext, { draft, relation, path, known }: Mention, id: Id | null): boolean {
  if (draft.previous && known && draft.previous[relation.property] === id) return false;
  draft.values[relation.property] = id;
  noteChange(context, draft, relation, path);
  return true;
}

/** A to-many relation, or the inverse side of a one-to-one. */
export async function readMembers(
  context: DraftContext,
  relation: Relation,
  mentions: readonly Mention[],
  draftNested: DraftNested,
): Promise<void> {
  const asked = (await mapPaced(mentions, (mention) => requestIn(context, mention) ?? [])).flat();
  const counted = !relation.toMany || relation.minItems !== undefined || relation.maxItems !== undefined;
  const onlyAmong =
    counted || asked.some(({ edit }) => !edit)
      ? undefined
      : asked.flatMap(({ references }) => references.flatMap(({ id }) => id ?? []));
  const current = await membersOf(
    context,
    relation,
    mentions.flatMap<Row>(({ draft }) => draft.previous ?? []),
    onlyAmong,
  );
  const requests = await mapPaced(asked, ({ mention, references, edit, changes }) => {
    const parent = mention.draft;
    const before = (parent.previous && current.get(idOf(relation.owner, parent.previous))) ?? new Set<Id>();
    const listed = changes ? applyMemberChanges(context, mention, changes, before) : references;
    return { mention, edit, before, references: listed.map((reference) => ({ ...reference, parent })) };
  });
  const all = requests.flatMap(({ references }) => references);
  const nested = all.some(({ body }) => body) ? await draftNested(context, relation, all) : undefined;
  const links: { id: Id; path: string }[] = [];
  const mayLose = !context.privileged && requests.some(({ edit }) => !edit);
  const members = mayLose ? [...current.values()].flatMap((ids) => [...ids]) : [];
  const hidden = members.length > 0 ? await hiddenMembers(context.call, relation, members) : undefined;

  for (const { mention, references, edit, before } of requests) {
    if (isOverdue()) await nextTurn();
    const { draft, path } = mention;
    const membership: Membership = { given: [], added: [], removed: [], drafts: [], edit: edit !== undefined, path };
    const named = new Set<Id>();
    for (const reference of references) {
      const { id } = reference;
      const child = nested?.get(reference);
      if (id !== undefined && named.has(id)) {
        if (child) context.faults.add(reference.path, 'is in the list twice');
        continue;
      }
      if (child && (!child.previous || hasChanges(child))) membership.drafts.push(child);
      membership.given.push(child ?? id!);
      if (id === undefined || (child && !child.previous)) continue;
      named.add(id);
      if (edit !== 'detach' && !before.has(id)) membership.added.push({ id, path: reference.path });
    }
    const replaces = !edit || (edit === 'attach' && !relation.toMany && references.length > 0);
    // A member that read hooks hide stays, unless another takes its one place.
    const spares = !edit && (relation.toMany || references.length === 0);
    const seen =
      spares && hidden?.size ? new Set([...before].filter((id) => named.has(id) || !hidden.has(id))) : before;
    membership.removed = [...seen].filter((id) => (replaces ? !named.has(id) : edit === 'detach' && named.has(id)));
    checkMembership(context, relation, membership, before.size, !draft.previous);
    const reordered = !edit && takesOrder(relation) && !keepsOrder(relation, membership, seen);
    if (reordered) membership.reorderedFrom = [...seen];
    const { added, removed, drafts } = membership;
    if (added.length + removed.length + drafts.length === 0 && !reordered && !isBlind(mention)) continue;
    (draft.members ??= new Map()).set(relation, membership);
    noteChange(context, draft, relation, path);
    if (needsCheck(mention)) links.push(...added);
  }
  await checkLinks({ ...context, postponed: undefined }, relation, links);
}

/** Whether an array sets the order of a relation's members. */
export function takesOrder(relation: Relation): boolean {
  return isOrdered(relation) && (pivotOf(relation)?.keepsOrder ?? true);
}

/** Whether the members that stay come first, and as they stood. Then adding the others is enough. */
function keepsOrder({ target }: Relation, { given, removed }: Membership, before: ReadonlySet<Id>): boolean {
  const leaving = new Set(removed);
  const ids = given.map((item) => (typeof item === 'object' ? item.previous && idOf(target, item.previous) : item));
  return [...before].filter((id) => !leaving.has(id)).every((id, index) => id === ids[index]);
}

function requestIn(context: DraftContext, mention: Mention): MemberRequest | undefined {
  const { relation, value, path } = mention;
  if (isMemberChanges(relation, value))
    return { mention, references: [], changes: readMemberChanges(context, mention, value) };
  const edit = value instanceof MemberEdit ? value : undefined;
  const single = value === null || value === '' ? [] : [value];
  const references = referencesInList(context, mention, edit?.items ?? (relation.toMany ? value : single), path);
  return references && { mention, references, edit: edit?.kind };
}

/** The members that the caller can see, of each parent. Those are all that a write replaces or counts. */
async function membersOf(
  { call, privileged }: DraftContext,
  relation: Relation,
  parents: readonly Row[],
  among?: Id[],
): Promise<Map<Id, Set<Id>>> {
  const { owner, target } = relation;
  const visible = privileged ? undeletedThrough(relation) : await readableThrough(call.access, relation);
  const query = { ...idQueryOf(target), where: and(visible, among ? idIn(target.id, among) : ALWAYS) };
  const { rows } = await call.storage.find({
    ...idQueryOf(owner),
    where: idIn(
      owner.id!,
      parents.map((row) => idOf(owner, row)),
    ),
    includes: [{ relation, query }],
  });
  return new Map(
    rows.map((row) => [
      idOf(owner, row),
      new Set([row[relation.slot] ?? []].flat().map((member) => idOf(target, member as Row))),
    ]),
  );
}

function checkMembership(
  { faults, privileged }: DraftContext,
  relation: Relation,
  { added, removed, drafts, path }: Membership,
  before: number,
  isNew: boolean,
): void {
  const { inverse, mapping } = relation;
  const change = added.length + drafts.filter(({ previous }) => !previous).length - removed.length;
  const count = before + change;
  const changed = isNew || change !== 0 || added.length > 0;
  const fault = changed && (tooFew(relation, count) ?? tooMany(relation, count));
  if (fault) faults.add(path, fault);
  // A copy of a record, from an export or a clone form, would otherwise empty its original.
  if (isNew && added.length > 0 && !privileged && ownsMembers(relation)) {
    const ids = added.slice(0, 5).map(({ id }) => id);
    faults.add(
      path,
      `cannot take ${ids.join(', ')} from another record. Give a new record its own, without ids, or move them by an update`,
    );
  }
  if (removed.length > 0 && inverse?.foreignKey && !mapping.orphanRemoval && (!inverse.nullable || inverse.required)) {
    faults.add(
      path,
      `cannot lose ${removed.slice(0, 5).join(', ')}, as each of ${relation.target.name} must have its ${inverse.name}. Delete or move them first`,
    );
  }
}

/** Whether each member always has a parent, and goes when that lets go of it. */
function ownsMembers({ inverse, mapping, target }: Relation): boolean {
  return Boolean(target.declared && mapping.orphanRemoval && inverse?.foreignKey && !inverse.nullable);
}

export function tooFew({ toMany, required, minItems = Number(required) }: Relation, count: number): string | undefined {
  if (count >= minItems) return undefined;
  return toMany ? `must have at least ${itemsOf(minItems)}` : REQUIRED;
}

export function tooMany({ toMany, maxItems = toMany ? Infinity : 1 }: Relation, count: number): string | undefined {
  return count > maxItems ? `must have at most ${itemsOf(maxItems)}` : undefined;
}

function itemsOf(count: number): string {
  return `${count} item${count === 1 ? '' : 's'}`;
}
