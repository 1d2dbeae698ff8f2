import type { Relation } from '../../../contract/resource.js';
import { fieldRefusal } from '../../records/faults.js';
import { fullKeysOf, type Pivot, pivotOf } from '../../../resource/pivots.js';
import { removeRows } from '../remove.js';
import { restoreRows } from '../restore-rows.js';
import { refusedBy } from '../rows.js';
import type { DraftContext, Linked, Save } from './draft.js';
import { inheritedOwners } from './owner-values.js';
import { nextPositions } from './pivot-order.js';
import { contextOfPivot, type NamedLink, recordsOf } from './pivot-records.js';
import { demandBelow, prepareDrafts } from './prepare.js';

/** Creates, restores and deletes the records of a `pivotEntity`, each as its own route would. */
export async function savePivotRecords(
  parent: DraftContext,
  relation: Relation,
  added: readonly NamedLink[],
  removed: readonly NamedLink[],
  save: Save,
): Promise<void> {
  const context = contextOfPivot(parent, relation, 'create');
  const remove = (): Promise<void> => removeLinks(context, relation, removed, save);
  const add = async (): Promise<void> =>
    createLinks(context, relation, await restoreLinks(context, relation, added), save);
  // What leaves goes first, to make room under unique keys, unless the parent must never be without such a record.
  const { from, to } = pivotOf(relation)!;
  const keepsSome = from.inverse?.minItems ?? to.inverse?.minItems;
  for (const step of keepsSome ? [add, remove] : [remove, add]) await step();
}

async function removeLinks(
  context: DraftContext,
  relation: Relation,
  links: readonly NamedLink[],
  save: Save,
): Promise<void> {
  if (links.length === 0) return;
  const { call, resource, privileged } = context;
  if (!privileged && !call.isOpen(resource, 'delete'))
    throw fieldRefusal('forbidden', {
      [links[0]!.path]: [`would delete ${resource.name}, which is not offered by this route`],
    });
  await call.access.demand(resource, 'delete');
  const subjects = await recordsOf(context, pivotOf(relation)!, links, 'live');
  await removeRows(call, resource, subjects, { permission: 'delete', counted: relation, save });
}

/**
 * A record in the trash that holds a link's unique key is restored, as no other can be made. Returns the links that are
 * left to create, where a key that stays taken is a `unique_violation`, as on the pivot's own route.
 */
async function restoreLinks(
  context: DraftContext,
  relation: Relation,
  links: readonly NamedLink[],
): Promise<readonly NamedLink[]> {
  const { call, resource, privileged } = context;
  const pivot = pivotOf(relation)!;
  const { softDelete } = resource;
  if (links.length === 0 || !softDelete || !hasKeyOnLink(pivot)) return links;
  if (!privileged && !call.isOpen(resource, 'restore')) return links;
  const found = await recordsOf(context, pivot, links, 'any');
  const trashed = found.filter(({ row }) => row[softDelete.property] !== null);
  const refused = new Set(await refusedBy(call, resource, call.access.rule(resource, 'restore'), trashed));
  const allowed = trashed.filter((subject) => !refused.has(subject));
  if (allowed.length > 0) await restoreRows(call, resource, allowed, relation);
  const restored = new Set(allowed.map(({ link }) => link));
  return links.filter((link) => !restored.has(link));
}

/** Whether the two sides, with the owner, make up a unique key. */
function hasKeyOnLink({ resource, from, to, repeats }: Pivot): boolean {
  const implied = [from, to, ...resource.owners.flatMap(({ via, field }) => (via.length > 0 ? [] : field))];
  const isImplied = ({ property }: { property: string }): boolean => implied.some((own) => own.property === property);
  return !repeats || fullKeysOf(resource).some((key) => key.every(isImplied));
}

async function createLinks(
  context: DraftContext,
  relation: Relation,
  links: readonly NamedLink[],
  save: Save,
): Promise<void> {
  if (links.length === 0) return;
  const { call, resource, faults } = context;
  const { from, to } = pivotOf(relation)!;
  await demandBelow(context, links[0]!.path);
  const positions = await nextPositions(call, relation, links);
  const owners = await inheritedOwners(call, relation, links);
  const submissions = links.map((link, index) => ({
    body: {},
    linksOnly: true,
    path: link.path,
    preset: { ...positions[index], ...owners[index] },
    linked: new Map<Relation, Linked>([
      [from, link.from],
      [to, link.to],
    ]),
  }));
  const given = [from.property, to.property, ...Object.keys(submissions[0]!.preset)];
  // No caller can fill such a column, so it is left to the table, which may have a default that the entity lacks.
  if (!resource.declared && resource.fields.some(({ required, property }) => required && !given.includes(property)))
    return call.storage.relink(relation, links, []);
  const drafts = await prepareDrafts(context, submissions);
  await faults.settle();
  faults.throwIfAny();
  await save(context, drafts);
}
