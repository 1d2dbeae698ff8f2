import { areOneKind, isUser, sharedRows, ownerGrantOf } from '../../access/owner-kinds.js';
import type { Condition } from '../../../contract/query.js';
import { isKeyed, isMapped, type KeyedResource, type Member, type Relation } from '../../../contract/resource.js';
import { groupBy, type Id, remember } from '../../../contract/values.js';
import { ALWAYS, and, compare, idIn, NEVER, not, oneOf, or, related, undeleted } from '../../../query/conditions.js';
import { idQueryOf } from '../../../query/selection.js';
import { Faults, pathTo } from '../../records/faults.js';
import { convert, Invalid } from '../../../resource/convert.js';
import { idOf } from '../../../resource/ids.js';
import { type OwnedRelation, ownedRelationsOf, type OwnerPath } from '../../../resource/owner-paths.js';
import { pivotOf, relationsThrough } from '../../../resource/pivots.js';
import type { Call } from '../call.js';
import { cascadesOf } from '../cascades/plan.js';
import type { Subject } from '../subject.js';
import { addedIn, type Draft, type DraftContext } from './draft.js';
import { ownersByKey, ownersOfRows } from './owner-values.js';
import { errorName } from './read-body.js';

/** A place on the way to the owner of one end of a relation, where a write can give that end another owner. */
interface Junction {
  owned: OwnedRelation;
  end: 'near' | 'far';
  /** How many relations lead from that end to the written row. */
  depth: number;
  member: Member;
  /** Whether `member` is the key of a one-to-one, by which the written row gives its own owner to another row. */
  adopts?: boolean;
}

type CheckContext = Pick<DraftContext, 'call' | 'resource' | 'faults'>;

const junctions = new WeakMap<KeyedResource, Junction[]>();

/** Whether a write to a resource could leave the rows of two owners linked. */
export function mayMixOwners(call: Call, resource: KeyedResource): boolean {
  return ownedRelationsOf(resource).length > 0 || junctionsIn(call, resource).length > 0;
}

/** The same for a write of one property. */
export function bearsOnOwners(call: Call, resource: KeyedResource, property: string): boolean {
  return (
    ownedRelationsOf(resource).some(({ relation }) => relation.property === property) ||
    junctionsIn(call, resource).some(({ member }) => member.property === property)
  );
}

/** Refuses saved drafts that link the rows of two owners, by a new link or by a row's new owner. */
export async function demandSameOwners(context: DraftContext, drafts: readonly Draft[]): Promise<void> {
  const { call, resource, faults } = context;
  if (call.access.system || !call.pipeline.options.auth) return;
  for (const owned of ownedRelationsOf(resource)) await checkNewLinks(context, owned, drafts);
  faults.throwIfAny();
  for (const junction of junctionsIn(call, resource)) await checkNewOwners(context, junction, drafts);
  faults.throwIfAny();
}

/** A record of a pivot links again when it is restored. Its sides may have new owners by then, whoever restores it. */
export async function demandSameOwnersOfRestored(
  call: Call,
  resource: KeyedResource,
  subjects: readonly Subject[],
): Promise<void> {
  if (call.access.system || !call.pipeline.options.auth || relationsThrough(resource).length === 0) return;
  const faults = new Faults();
  const drafts = subjects.map(({ path, row }): Draft => ({ path, row, values: row }));
  for (const owned of ownedRelationsOf(resource).filter(({ relation }) => relation.foreignKey))
    await checkNewLinks({ call, resource, faults }, owned, drafts, () =>
      areOneKind(call.access, owned.near, owned.far),
    );
  faults.throwIfAny();
}

function junctionsIn({ pipeline }: Call, resource: KeyedResource): Junction[] {
  return remember(junctions, resource, () =>
    pipeline.registry
      .compiled()
      .flatMap(ownedRelationsOf)
      .flatMap((owned) => (['near', 'far'] as const).flatMap((end) => junctionsOn(resource, owned, end))),
  );
}

function junctionsOn(resource: KeyedResource, owned: OwnedRelation, end: Junction['end']): Junction[] {
  const { via, owner } = owned[end];
  const start = end === 'near' ? owned.relation.owner : owned.relation.target;
  return [start, ...via.map(({ target }) => target)].flatMap((reached, depth) => {
    // The resources of one hierarchy write the same rows.
    if ((reached.metadata?.root ?? reached) !== (resource.metadata?.root ?? resource)) return [];
    const onward = resource.byProperty.get((via[depth] ?? owner.field).property);
    const arrival = depth > 0 ? via[depth - 1]! : undefined;
    const back = arrival && !arrival.foreignKey && resource.byProperty.get(arrival.inverse.property);
    return [
      ...(onward ? [{ owned, end, depth, member: onward }] : []),
      ...(back ? [{ owned, end, depth, member: back, adopts: true }] : []),
    ];
  });
}

/** A caller who acts for one owner, and reaches no other's rows, cannot mix them. That spares every statement. */
async function isAtRisk({ access }: Call, { near, far }: OwnedRelation): Promise<boolean> {
  const grants = [await ownerGrantOf(access, near), await ownerGrantOf(access, far)];
  const owners = new Set(grants.flatMap(({ values = [] }) => values.map(String)));
  return (owners.size > 1 || grants.some(({ bypass }) => bypass !== NEVER)) && areOneKind(access, near, far);
}

async function checkNewLinks(
  context: CheckContext,
  owned: OwnedRelation,
  drafts: readonly Draft[],
  applies = (): Promise<boolean> => isAtRisk(context.call, owned),
): Promise<void> {
  const { call, resource, faults } = context;
  const { relation, near, far } = owned;
  const links = drafts.flatMap((draft) => newLinksOf(context, relation, draft).map((link) => ({ ...link, draft })));
  if (links.length === 0 || !(await applies())) return;
  const rows = links.map(({ draft }) => draft.row!);
  const ids = links.map(({ id }) => id);
  const nearOwners = await ownersOfRows(call, rows, near.via, near.owner.field);
  const farOwners = await ownersByKey(call, relation.target, ids, far.via, far.owner.field);
  const own = await ownUser(call, near);
  const mixed = links.filter((_link, index) => {
    const owners = [nearOwners[index], farOwners[index]];
    return owners[0] !== owners[1] && !owners.includes(undefined) && !owners.includes(own);
  });
  if (mixed.length === 0) return;
  const sharedAmong = async (end: 'near' | 'far', of: KeyedResource, among: Id[]): Promise<Set<Id>> =>
    call.access.evaluator.matching(of, and(idIn(of.id, among), await sharedAt(call, owned, end)));
  const parentOf = ({ draft }: { draft: Draft }): Id => idOf(resource, draft.row!);
  const sharedRecords = await sharedAmong('near', resource, mixed.map(parentOf));
  const sharedTargets = await sharedAmong('far', relation.target, ids);
  for (const link of mixed)
    if (!sharedRecords.has(parentOf(link)) && !sharedTargets.has(link.id))
      faults.add(link.path, 'belongs to another owner');
}

/** What a hook has set is the app's own decision. */
function newLinksOf(context: CheckContext, relation: Relation, draft: Draft): { id: Id; path: string }[] {
  if (draft.amended?.includes(relation.property)) return [];
  const membership = draft.members?.get(relation);
  if (membership) return addedIn(relation, membership);
  const id = (draft.values[relation.property] ?? undefined) as Id | undefined;
  return id === undefined ? [] : [{ id, path: pathTo(draft.path, errorName(context, relation)) }];
}

/** Rows in the trash count too, as they may come back. Those of a pivot link nothing, and are checked when they do. */
async function checkNewOwners(context: DraftContext, junction: Junction, drafts: readonly Draft[]): Promise<void> {
  const { call, resource, faults } = context;
  const { owned, end, depth, member, adopts } = junction;
  const changed = drafts.filter(({ previous, values }) => (previous ?? adopts) && member.property in values);
  if (changed.length === 0 || !(await isAtRisk(call, owned))) return;
  const { via, owner } = owned[end];
  const states = [...changed.map(({ row }) => row!), ...(adopts ? [] : changed.map(({ previous }) => previous!))];
  const owners = await ownersOfRows(call, states, via.slice(depth), owner.field);
  const own = await ownUser(call, owned.near);
  const moved = changed.flatMap((draft, index) => {
    const now = owners[index];
    return now === undefined || now === own || now === owners[changed.length + index] ? [] : { draft, now };
  });
  if (moved.length === 0) return;

  const { relation } = owned;
  await awaitLinkers(
    call,
    resource,
    via.slice(0, depth),
    moved.map(({ draft }) => idOf(resource, draft.row!)),
  );
  const pivot = pivotOf(relation);
  const linking =
    relation.foreignKey && relationsThrough(relation.owner).length > 0 ? undeleted(relation.owner) : ALWAYS;
  const linked = pivot?.resource.softDelete ? related(pivot.links, undeleted(pivot.resource)) : ALWAYS;
  const unshared = { near: not(await sharedAt(call, owned, 'near')), far: not(await sharedAt(call, owned, 'far')) };
  const mixes = async (some: typeof moved): Promise<boolean> => {
    const cases = [...groupBy(some, ({ now }) => now)].map(([now, group]) => {
      const ids = group.map(({ draft }) => idOf(resource, draft.row!));
      const written = through(via.slice(0, depth), idIn(resource.id, ids));
      const foreign = ownedByNoneOf(owned[end === 'near' ? 'far' : 'near'], own === undefined ? [now] : [now, own]);
      const [near, far] = end === 'near' ? [written, foreign] : [foreign, written];
      return and(near, unshared.near, linking, related(relation, and(far, unshared.far, linked)));
    });
    const { rows } = await call.storage.find({ ...idQueryOf(relation.owner), where: or(...cases), limit: 1 });
    return rows.length > 0;
  };
  if (!(await mixes(moved))) return;
  // The item of a batch is found by halves.
  let suspects = moved;
  while (suspects.length > 1) {
    const half = suspects.slice(0, suspects.length >> 1);
    suspects = (await mixes(half)) ? half : suspects.slice(half.length);
  }
  const path = pathTo(suspects[0]!.draft.path, errorName(context, member));
  faults.add(path, 'would leave the record linked to records of another owner');
}

/**
 * Waits for the writes that are linking to some rows, or to those that take their owner by `via`. A delete's lock does
 * that, as it conflicts with the one that a foreign key takes, which an update's does not.
 */
async function awaitLinkers(
  call: Call,
  resource: KeyedResource,
  via: readonly Relation[],
  ids: readonly Id[],
): Promise<void> {
  if (!isMapped(resource)) return;
  await cascadesOf(call).lockedRows(resource, ids);
  const below = via[0]?.owner;
  if (!below || !isKeyed(below)) return;
  const rows = await call.access.evaluator.matching(below, through(via, idIn(resource.id, ids)));
  await cascadesOf(call).lockedRows(below, [...rows]);
}

/** Users link their own rows to whatever they may read, as a moderator's comment is linked to another's post. */
async function ownUser({ access }: Call, path: OwnerPath): Promise<string | undefined> {
  const grant = await ownerGrantOf(access, path);
  return isUser(access, grant) ? (grant.values?.[0] as Id | undefined)?.toString() : undefined;
}

/** A shared row may be linked to by any owner's. It does not, by a key of its own, lead to another owner's. */
async function sharedAt(call: Call, owned: OwnedRelation, end: 'near' | 'far'): Promise<Condition> {
  const path = owned[end];
  const isSide = path.toResource.length > 0 && relationsThrough(owned.relation.owner).length > 0;
  if (end === 'near' && owned.relation.foreignKey && !isSide) return NEVER;
  return through(path.toResource, await sharedRows(call.access, call.storage, path));
}

function ownedByNoneOf({ via, owner: { field } }: OwnerPath, owners: readonly string[]): Condition {
  const values = owners.map((owner) => convert(field, owner)).filter((value) => !(value instanceof Invalid));
  return through(via, not(or(compare({ field }, 'null'), oneOf({ field }, values))));
}

function through(via: readonly Relation[], condition: Condition): Condition {
  return via.reduceRight((inner, relation) => related(relation, inner), condition);
}
