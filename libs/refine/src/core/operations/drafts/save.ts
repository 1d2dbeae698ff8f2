import { isKnown } from '../../../contract/errors.js';
import type { LinkChange } from '../../../contract/events.js';
import type { Member, KeyedResource } from '../../../contract/resource.js';
import { groupBy, type Id, type Row } from '../../../contract/values.js';
import { ALWAYS, and, idIn } from '../../../query/conditions.js';
import { recordOf } from '../../records/record.js';
import { toId } from '../../../resource/convert.js';
import { idOf } from '../../../resource/ids.js';
import { hasOwnStore } from '../../../resource/plain-field.js';
import { plainRowOf, withInitialValues } from '../../../resource/plain-rows.js';
import { withinBounds } from '../bounds.js';
import { around, runHook, runHooks } from '../hooks.js';
import { atPaths, demandOfRows, isPlainlyMet, wholeRows } from '../rows.js';
import { type Draft, type DraftContext, hasChanges, isCreating } from './draft.js';
import { releasesFor } from './hand-over.js';
import { absorbInputs, inputOf } from './hook-input.js';
import { findOrphans, removeOrphans, removesOrphans, type SaveContext } from './orphans.js';
import { demandFieldRules, contextBelow, requireMembers } from './prepare.js';
import { isReverted } from './reverted.js';
import { demandSameOwners, mayMixOwners } from './same-owner.js';
import { saveMembers } from './save-members.js';
import { stampAuthors } from './stamps.js';
import { rowChangeOf } from './unreadable.js';
import { onFields } from './violations.js';

/** Writes drafts that are all new, or all existing: `before` hooks, the rows, their relations, the rules, `after` hooks. */
export async function saveDrafts(given: DraftContext, drafts: readonly Draft[]): Promise<Row[]> {
  if (drafts.length === 0) return [];
  const nests = !given.finalChecks && drafts.some(({ targets, members }) => targets ?? members);
  const context: SaveContext = nests
    ? { ...given, finalChecks: [], outermost: { resource: given.resource, drafts } }
    : given;
  const { call, resource, operation } = context;
  const creating = isCreating(context);
  const kind = creating ? 'Create' : 'Update';
  const inputFor = (draft: Draft): Row => (draft.input ??= inputOf(resource, draft));
  const before = (draft: Draft): object => ({
    input: inputFor(draft),
    previous: draft.previous && recordOf(resource, draft.previous),
  });
  const previousOfAll = (): object =>
    creating ? {} : { previous: drafts.map(({ previous }) => recordOf(resource, previous!)) };
  const inBatch = operation.endsWith('Many');
  if (!creating)
    await call.pipeline.changes.announce(
      resource,
      drafts.map(({ previous }) => previous!),
    );

  if (resource.hooks[`before${kind}`] || (inBatch && resource.hooks[`before${kind}Many`])) {
    try {
      if (inBatch)
        await runHook(call, resource, `before${kind}Many`, () => ({
          inputs: drafts.map(inputFor),
          ...previousOfAll(),
        }));
      await runHooks(call, resource, `before${kind}`, drafts, before);
    } catch (error) {
      // A hook that trips over a missing field has met the caller's mistake.
      if (creating && !isKnown(error)) demandRequired(context, drafts);
      throw error;
    }
    await absorbInputs(context, drafts);
  }
  if (creating && (resource.hooks.beforeCreate || resource.hooks.beforeCreateMany)) demandRequired(context, drafts);
  stampAuthors(context, drafts);
  // The app's own store may be unable to undo a write, so it is given none that the rules would refuse.
  if (hasOwnStore(resource))
    await demandAfter(
      context,
      drafts.map((draft, index) => foreseen(resource, draft, index)),
    );

  if (drafts.some(({ targets }) => targets)) await saveTargets(context, drafts);
  const orphans = !creating && resource.relations.some(removesOrphans) && (await findOrphans(context, drafts));
  await withinBounds(
    call,
    resource,
    () =>
      drafts.map(({ path, previous, row, values }) => ({
        path,
        before: previous,
        after: { ...(previous ?? row), ...values },
      })),
    () => (creating ? insertRows : updateRows)(context, drafts, before),
    context.counted,
  );
  const links = drafts.some(({ members }) => members?.size)
    ? await saveMembers(context, drafts, saveDrafts)
    : undefined;
  for (const { writePart } of drafts) if (writePart) await writePart();
  // What the store has returned of a row holds unless more was written afterwards.
  const wroteMore = links !== undefined || drafts.some(({ writePart }) => writePart);
  const isOutdated = (draft: Draft): boolean => hasChanges(draft) && (wroteMore || draft.row === draft.previous);
  await reload(
    context,
    drafts.filter((draft) => (creating ? draft.members?.size : resource.hooks.aroundUpdate || isOutdated(draft))),
  );
  if (orphans) await removeOrphans(context, orphans, saveDrafts);
  await demandAfter(context, drafts);
  if (mayMixOwners(call, resource)) {
    // The outer records come first, whose faults have the plainest paths.
    if (context.finalChecks) context.finalChecks.unshift(() => demandSameOwners(context, drafts));
    else await demandSameOwners(context, drafts);
  }
  if (nests) for (const check of context.finalChecks!) await check();
  if (call.pipeline.changes.isWatched(resource)) await publish(context, drafts, links);

  await runHooks(call, resource, `after${kind}`, drafts, (draft) => ({
    ...before(draft),
    record: recordOf(resource, draft.row!),
  }));
  if (inBatch)
    await runHook(call, resource, `after${kind}Many`, () => ({
      records: drafts.map(({ row }) => recordOf(resource, row!)),
      ...previousOfAll(),
    }));
  return drafts.map(({ row }) => row!);
}

/** A draft as if it had been written. Until the store gives a new row its id, it has one that stands for none. */
function foreseen(resource: KeyedResource, draft: Draft, index: number): Draft {
  const { previous, values } = draft;
  const id = resource.id.type === 'text' ? `\0${index}` : -1 - index;
  const row = previous ? { ...previous, ...values } : { id, ...withInitialValues(resource, values) };
  return { ...draft, row: plainRowOf(resource, row) };
}

function demandRequired(context: DraftContext, drafts: readonly Draft[]): void {
  const isGiven = ({ values, targets, members }: Draft, member: Member): boolean =>
    member.property in values || (member.kind === 'relation' && Boolean(targets?.has(member) || members?.has(member)));
  requireMembers(context, drafts, isGiven);
  context.faults.throwIfAny();
}

/** The records that these will refer to come first. */
async function saveTargets(context: DraftContext, drafts: readonly Draft[]): Promise<void> {
  const nested = drafts.flatMap((parent) =>
    [...(parent.targets ?? [])].map(([relation, child]) => ({ parent, relation, child })),
  );
  for (const [relation, group] of groupBy(nested, (entry) => entry.relation)) {
    const created = group.filter(({ child }) => !child.previous);
    await saveDrafts(
      contextBelow(context, relation, 'create'),
      created.map(({ child }) => child),
    );
    await saveDrafts(
      contextBelow(context, relation, 'update'),
      group.flatMap(({ child }) => (child.previous ? child : [])),
    );
    for (const { parent, child } of created) parent.values[relation.property] = idOf(relation.target, child.row!);
  }
}

async function insertRows(
  context: DraftContext,
  drafts: readonly Draft[],
  detailsOf: (draft: Draft) => object,
): Promise<void> {
  const { call, resource } = context;
  const insert = async (some: readonly Draft[]): Promise<void> => {
    const rows = await guarded(
      context,
      some,
      call.storage.insert(
        resource,
        some.map(({ values }) => values),
      ),
    );
    some.forEach((draft, index) => (draft.row = rows[index]));
  };
  if (!resource.hooks.aroundCreate) return insert(drafts);
  for (const draft of drafts) {
    draft.input = undefined;
    const made = await around<{ id: unknown } | undefined>(
      call,
      resource,
      'aroundCreate',
      draft.path,
      () => detailsOf(draft),
      async () => {
        await absorbInputs(context, [draft]);
        await insert([draft]);
        return recordOf(resource, draft.row!);
      },
    );
    const id = toId(resource, made?.id);
    draft.row = id === undefined ? undefined : (await wholeRows(call, resource, idIn(resource.id, [id]))).get(id);
    if (!draft.row)
      throw new Error(`aroundCreate of ${resource.className} must return a stored record, or an object with its id`);
  }
}

async function updateRows(
  context: DraftContext,
  drafts: readonly Draft[],
  detailsOf: (draft: Draft) => object,
): Promise<void> {
  const { call, resource } = context;
  const update = async (some: readonly Draft[]): Promise<void> => {
    await guarded(context, some, call.storage.update(resource, releasesFor(resource, some)));
    const changed = some.filter(hasChanges);
    const changes = changed.map(({ previous, values }) => rowChangeOf(resource, idOf(resource, previous!), values));
    const rows = await guarded(context, some, call.storage.update(resource, changes));
    if (rows) changed.forEach((draft, index) => (draft.row = rows[index]));
  };
  for (const draft of drafts) draft.row = draft.previous;
  if (!resource.hooks.aroundUpdate) return update(drafts);
  for (const draft of drafts) {
    draft.input = undefined;
    await around(
      call,
      resource,
      'aroundUpdate',
      draft.path,
      () => detailsOf(draft),
      async () => {
        await absorbInputs(context, [draft]);
        await update([draft]);
      },
    );
  }
}

async function guarded<T>(context: DraftContext, drafts: readonly Draft[], write: Promise<T>): Promise<T> {
  try {
    return await write;
  } catch (error) {
    throw onFields(error, context, drafts);
  }
}

async function reload({ call, resource }: DraftContext, drafts: readonly Draft[]): Promise<void> {
  if (drafts.length === 0) return;
  const rows = await wholeRows(
    call,
    resource,
    idIn(
      resource.id,
      drafts.map(({ row }) => idOf(resource, row!)),
    ),
  );
  // A write may have put a row behind one of the ORM's own filters.
  for (const draft of drafts) draft.row = rows.get(idOf(resource, draft.row!)) ?? { ...draft.row, ...draft.values };
}

/** The rules must hold of the rows as they now are, or the transaction is undone. */
async function demandAfter(context: DraftContext, drafts: readonly Draft[]): Promise<void> {
  const { call, resource, operation } = context;
  const subjects = drafts.flatMap((draft) =>
    !draft.previous || hasChanges(draft) ? { path: draft.path, row: draft.row! } : [],
  );
  await demandOfRows(call, resource, operation, subjects, 'after');
  if (isCreating(context) && drafts.some(({ fieldRules }) => fieldRules))
    await demandFieldRules(context, drafts, ({ row }) => row!);
  const owned = resource.owners.length > 0 ? await call.access.ownership.condition(resource) : ALWAYS;
  if (owned === ALWAYS || (await isPlainlyMet(call, resource, owned, subjects))) return;
  const ids = subjects.map(({ row }) => idOf(resource, row));
  const kept =
    owned === 'refused'
      ? new Set<Id>()
      : await call.access.evaluator.matching(
          resource,
          and(idIn(resource.id, ids), owned),
          subjects.map(({ row }) => row),
        );
  const strays = subjects.filter((_subject, index) => !kept.has(ids[index]!));
  if (strays.length > 0)
    throw atPaths(call.access.refusal(resource, operation), strays, 'would belong to another owner');
}

function publish(
  { call, resource }: DraftContext,
  drafts: readonly Draft[],
  links?: Map<Draft, LinkChange[]>,
): Promise<void> {
  const changed = drafts.filter(
    (draft) => !draft.previous || resource.hooks.aroundUpdate || (hasChanges(draft) && !isReverted(resource, draft)),
  );
  return call.publish(
    changed.map((draft) => ({
      type: draft.previous ? 'updated' : 'created',
      resource,
      id: idOf(resource, draft.row!),
      before: draft.previous,
      after: draft.row,
      links: links?.get(draft),
      path: draft.path,
    })),
  );
}
