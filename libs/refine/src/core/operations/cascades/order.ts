import type { KeyedResource, Resource } from '../../../contract/resource.js';
import { CHUNK_ROWS } from '../../../contract/sizes.js';
import type { Id } from '../../../contract/values.js';
import { idOf } from '../../../resource/ids.js';
import type { Subject } from '../subject.js';
import type { Affected, Groups, Plan } from './plan.js';

/** Whether only the ORM's cascade deletes a row, and so only if the ORM is the one to delete its parent. */
export function needsOrm({ ways }: Affected): boolean {
  return ways.every(({ edge }) => edge.kind === 'orm' || (edge.kind === 'key' && edge.byOrm));
}

/** Whether the ORM's cascade from the root would stop short of some row, at one that the database deletes. */
export function hasDetachedRows(groups: Groups): boolean {
  const byDatabase: Resource[] = [...groups].filter(([, rows]) => !rows.every(needsOrm)).map(([resource]) => resource);
  const isCutOff = ({ ways }: Affected): boolean =>
    ways.some(({ edge }) => edge.parent.resources.some((resource) => byDatabase.includes(resource)));
  return [...groups.values()].some((rows) => rows.some((row) => needsOrm(row) && isCutOff(row)));
}

/**
 * The resources whose rows are deleted ahead of the root's, each after those that refer to it. That lets their hooks
 * still find the parent. It is left to the root's one delete where no hook would notice, or rows refer in a circle.
 */
export function aheadOf(
  root: KeyedResource,
  subjects: readonly Subject[],
  { deleted: groups, tooDeep }: Plan,
): KeyedResource[] {
  const detached = tooDeep || hasDetachedRows(groups);
  // The ORM's own cascade would load and remove all of them in one go.
  const isLarge = [...groups.values()].some((rows) => rows.length > CHUNK_ROWS && rows.some(needsOrm));
  if (!detached && !isLarge && ![...groups.keys()].some(({ hooks }) => hooks.afterDelete ?? hooks.aroundDelete))
    return [];
  const rowsOf = (resource: KeyedResource): Subject[] => [
    ...(resource === root ? subjects : []),
    ...(groups.get(resource) ?? []),
  ];
  const all = [...new Set([root, ...groups.keys()])];
  const ordered: KeyedResource[] = [];
  const entered = new Set<KeyedResource>();
  let circular = false;
  const visit = (parent: KeyedResource): void => {
    circular ||= entered.has(parent) && !ordered.includes(parent);
    if (entered.has(parent)) return;
    entered.add(parent);
    const ids = new Set(rowsOf(parent).map(({ row }) => idOf(parent, row)));
    for (const child of all) if (child !== parent && refersTo(child, rowsOf(child), parent, ids)) visit(child);
    ordered.push(parent);
  };
  visit(root);
  return circular && !detached ? [] : ordered.slice(0, -1);
}

function refersTo(
  child: KeyedResource,
  rows: readonly Subject[],
  parent: KeyedResource,
  ids: ReadonlySet<Id>,
): boolean {
  const root = parent.metadata!.root.class;
  const isReachedFrom = ({ ways = [] }: Partial<Affected>): boolean =>
    ways.some(({ edge }) => edge.kind === 'key' && edge.parent.metadata?.class === root);
  // A key that is set to null is in nobody's way.
  const keys = child.relations.filter(
    ({ foreignKey, target, mapping }) =>
      foreignKey && target.metadata.root.class === root && mapping.deleteRule !== 'set null',
  );
  return rows.some((one) => isReachedFrom(one) || keys.some(({ property }) => ids.has(one.row[property] as Id)));
}
