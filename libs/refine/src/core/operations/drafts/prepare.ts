import { isOverdue, mapPaced, nextTurn } from '../../../contract/pacing.js';
import type { Member, Relation } from '../../../contract/resource.js';
import { groupBy, type Row } from '../../../contract/values.js';
import { and, idIn } from '../../../query/conditions.js';
import { isAbstract } from '../../../resource/inheritance.js';
import { linkFieldsOf } from '../../../resource/polymorphic.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { REQUIRED } from '../../../resource/checks.js';
import { idOf } from '../../../resource/ids.js';
import { keyMembersOf } from '../../../resource/keys.js';
import { demandOfRows, reasonsFor, refusedBy, wholeRows } from '../rows.js';
import { abstractRefusal } from './abstract.js';
import {
  type Draft,
  type DraftContext,
  hasChanges,
  isCreating,
  type Linked,
  NEW_PARENT,
  type Submission,
} from './draft.js';
import { NO_SUCH_RECORD, type Reference } from './links.js';
import { needsUnmasking, withoutMasks } from './masked-input.js';
import { settleVariants } from './polymorphic-links.js';
import { BodyReader, errorName } from './read-body.js';
import { type DraftNested, readMembers, readTargets } from './read-relations.js';
import { refuseOtherOwners, stampOwners } from './stamps.js';
import { throughDto } from './through-dto.js';
import { Writable } from './writable.js';

/**
 * Turns submissions into drafts, nested ones too, and writes nothing. It works on all of them at once, so the number
 * of statements does not depend on how many there are. Faults are collected; a refusal is thrown.
 */
export async function prepareDrafts(given: DraftContext, submissions: readonly Submission[]): Promise<Draft[]> {
  const { call, resource } = given;
  if (submissions.length === 0) return [];
  const creating = isCreating(given);
  if (creating && isAbstract(resource)) throw await abstractRefusal(call, resource);
  const linksOnly = submissions.every((submission) => submission.linksOnly);
  const dto =
    call.access.privilege !== 'client' || given.privileged || linksOnly
      ? undefined
      : resource.dto[creating ? 'create' : 'update'];
  const context = dto ? { ...given, byProperty: true } : given;
  const writable = await Writable.for(
    context,
    submissions.flatMap<Row>(({ previous }) => previous ?? []),
  );
  const reader = new BodyReader(context, writable, dto !== undefined);
  const drafts: Draft[] = [];
  const readable: Draft[] = [];
  for (const submission of !creating && needsUnmasking(given) ? await withoutMasks(given, submissions) : submissions) {
    if (isOverdue()) await nextTurn();
    const body = dto ? await throughDto(given, dto, submission) : submission.body;
    const draft = dto && !body ? { ...submission, values: {} } : reader.read({ ...submission, body });
    drafts.push(draft);
    if ((!dto || body) && !given.faults.has(submission.path)) readable.push(draft);
  }

  const mentions = groupBy(reader.mentions, ({ draft }) => draft);
  const named = (draft: Draft, member: Member): boolean =>
    member.property in draft.values || (mentions.get(draft)?.some(({ relation }) => relation === member) ?? false);
  if (resource.owners.length > 0 && !context.amending) await stampOwners(context, readable, named);
  for (const [relation, group] of groupBy(reader.mentions, (mention) => mention.relation)) {
    if (isOverdue()) await nextTurn();
    await (relation.foreignKey ? readTargets : readMembers)(context, relation, group, draftNested);
  }
  for (const field of linkFieldsOf(resource))
    for (const draft of readable) settleVariants(context, field, draft, mentions.get(draft) ?? []);
  if (resource.owners.length > 0 && !context.privileged) await refuseOtherOwners(context, drafts);
  if (!creating) await demandFieldRules(context, drafts, ({ previous }) => previous!);
  // A `before` hook may still fill what is missing.
  else if (!context.amending && !resource.hooks.beforeCreate && !resource.hooks.beforeCreateMany)
    requireMembers(context, readable, named);
  return drafts;
}

export function requireMembers(
  context: DraftContext,
  drafts: readonly Draft[],
  isGiven: (draft: Draft, member: Member) => boolean,
): void {
  const { resource, faults } = context;
  for (const member of resource.byName.values()) {
    if (!member.required) continue;
    for (const draft of drafts) {
      if (isGiven(draft, member) || (member.kind === 'field' && member.variants?.some((one) => isGiven(draft, one))))
        continue;
      const path = pathTo(draft.path, errorName(context, member));
      if (!faults.has(path)) faults.add(path, REQUIRED);
    }
  }
}

/** A field's own rule is asked of the row as it was, or of a new one as it has been stored. */
export async function demandFieldRules(
  context: DraftContext,
  drafts: readonly Draft[],
  rowOf: (draft: Draft) => Row,
): Promise<void> {
  const { call, resource } = context;
  const changes = drafts.flatMap((draft) =>
    (draft.fieldRules ?? []).map(([member, rule]) => ({
      member,
      rule,
      row: rowOf(draft),
      path: pathTo(draft.path, errorName(context, member)),
    })),
  );
  const faults: [string, string[]][] = [];
  for (const [, group] of groupBy(changes, ({ member }) => member)) {
    const { rule } = group[0]!;
    const refused = await refusedBy(call, resource, rule, group);
    const reasons = await reasonsFor(call, resource, rule, refused);
    for (const change of refused) faults.push([change.path, [reasons.get(change) ?? 'may not be changed by you']]);
  }
  if (faults.length > 0) throw fieldRefusal('forbidden', Object.fromEntries(faults));
}

/** How the records at the other end of a relation are written. */
export function contextBelow(parent: DraftContext, relation: Relation, operation: 'create' | 'update'): DraftContext {
  return {
    ...parent,
    resource: relation.target,
    entry: relation,
    counted: relation,
    operation,
    replacing: false,
    amending: false,
    postponed: undefined,
  };
}

/** A nested write obeys the child's own rules, and is off where the child's own route is. */
export async function demandBelow(
  { call, resource, operation, privileged }: DraftContext,
  path: string,
): Promise<void> {
  if (!privileged && !call.isOpen(resource, operation))
    throw fieldRefusal('forbidden', {
      [path]: [`would ${operation} ${resource.name}, which is not offered by this route`],
    });
  await call.access.demand(resource, operation);
}

const draftNested: DraftNested = async (parent, relation, all) => {
  const { call, faults } = parent;
  const { target, inverse } = relation;
  const references = all.filter(({ body }) => body);
  const ids = references.flatMap(({ id }) => id ?? []);
  const rows = await wholeRows(
    call,
    target,
    and(idIn(target.id, ids), await call.access.readable(target, 'read', undefined, ids)),
    true,
  );
  const choosesKey = keyMembersOf(target).every((member) => !member.readOnly);
  const toUpdate = references.filter(({ id }) => id !== undefined && rows.has(id));
  const toCreate = references.filter(
    ({ id, path }) => id === undefined || (!rows.has(id) && (choosesKey || faults.add(path, NO_SUCH_RECORD))),
  );
  const linkTo = ({ previous }: Draft): Map<Relation, Linked> | undefined =>
    inverse?.foreignKey &&
    new Map<Relation, Linked>([[inverse, previous ? idOf(relation.owner, previous) : NEW_PARENT]]);
  // The parent decides this link, whatever the child's body says of it.
  const withoutParent = (body: Row): Row =>
    Object.fromEntries(
      Object.entries(body).filter(
        ([key]) => !inverse?.foreignKey || (key !== inverse.name && key !== inverse.property),
      ),
    );

  const creating = contextBelow(parent, relation, 'create');
  const updating = contextBelow(parent, relation, 'update');
  if (toCreate.length > 0) await demandBelow(creating, toCreate[0]!.path);
  const created = await prepareDrafts(
    creating,
    await mapPaced(toCreate, ({ body, path, parent: draft }) => ({
      body: withoutParent(body!),
      path,
      linked: linkTo(draft),
    })),
  );
  const updated = await prepareDrafts(
    updating,
    await mapPaced(toUpdate, ({ id, body, path }) => ({ body: withoutParent(body!), path, previous: rows.get(id!) })),
  );
  const changed = updated.filter(hasChanges).map(({ path, previous }) => ({ path, row: previous! }));
  if (changed.length > 0) await demandBelow(updating, changed[0]!.path);
  await demandOfRows(call, target, 'update', changed);
  const drafts = new Map<Reference, Draft>();
  toCreate.forEach((reference, index) => drafts.set(reference, created[index]!));
  toUpdate.forEach((reference, index) => drafts.set(reference, updated[index]!));
  return drafts;
};
