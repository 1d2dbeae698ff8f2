import type { KeyedResource } from '../../../contract/resource.js';
import { type Id, remember } from '../../../contract/values.js';
import { idOf } from '../../../resource/ids.js';
import { Cascades } from '../../../storage/cascades/cascades.js';
import type { HiddenRowCheck } from '../../../storage/cascades/row-security.js';
import type { Table } from '../../../storage/cascades/types.js';
import type { CascadedRows, Reached, ReachedRows } from '../../../storage/cascades/walk.js';
import type { Call, Pipeline } from '../call.js';
import type { Subject } from '../subject.js';

/** A record that a cascade deletes or changes. Its `path` is that of the record whose delete reached it. */
export interface Affected extends Subject {
  id: Id;
  ways: Reached['ways'];
  /** Whether a refusal may tell of it. */
  shown?: boolean;
}

export type Groups = Map<KeyedResource, Affected[]>;

export interface Plan {
  /** In the order in which they were reached, without the rows that the delete started from. */
  deleted: Groups;
  /** The records that stay. One that has no `ways` loses a part, or has one that changes. */
  changed: Groups;
  hiddenRows: HiddenRowCheck;
  tooDeep: CascadedRows['tooDeep'];
}

const cascades = new WeakMap<Pipeline, Cascades>();

export function cascadesOf({ pipeline }: Call): Cascades {
  return remember(cascades, pipeline, () => new Cascades(pipeline.storage.transactions, pipeline.registry.compiled()));
}

/** Locks and loads what the delete of some rows would remove or change. Nothing if there is no such record. */
export async function planOf(
  call: Call,
  resource: KeyedResource,
  subjects: readonly Subject[],
): Promise<Plan | undefined> {
  const paths = new Map(subjects.map(({ row, path }) => [idOf(resource, row), path]));
  const cascaded = await cascadesOf(call).rowsOf(resource, [...paths.keys()]);
  if (!cascaded) return undefined;
  const [start] = cascaded.deleted.keys();

  const load = async (reached: ReachedRows, skips: (table: Table, key: Id) => boolean): Promise<Groups> => {
    const groups: Groups = new Map();
    for (const [table, all] of reached) {
      let left = [...all.values()].filter(({ key }) => !skips(table, key));
      for (const owner of table.resources) {
        const rows = await cascadesOf(call).rows(
          owner,
          left.map(({ key }) => key),
        );
        const own = left.flatMap(({ key: id, root, ways }) =>
          rows.has(id) ? { id, ways, row: rows.get(id)!, path: paths.get(root)! } : [],
        );
        if (own.length > 0) groups.set(owner, own);
        left = left.filter(({ key }) => !rows.has(key));
      }
    }
    return groups;
  };
  const plan = {
    deleted: await load(cascaded.deleted, (table, key) => table === start && paths.has(key)),
    changed: await load(cascaded.changed, (table, key) => cascaded.deleted.get(table)?.has(key) ?? false),
    hiddenRows: cascadesOf(call).hiddenRowCheck(cascaded),
    tooDeep: cascaded.tooDeep,
  };
  const isDeleted = (target: KeyedResource, id: Id): boolean =>
    [...cascaded.deleted].some(([table, rows]) => table.resources.some((one) => one === target) && rows.has(id));
  await addParents(call, plan, isDeleted);
  return plan.deleted.size + plan.changed.size > 0 || plan.hiddenRows.isNeeded ? plan : undefined;
}

/** A nested row with no resource of its own is a part of its parent, so what happens to it changes the parent. */
async function addParents(
  call: Call,
  plan: Plan,
  isDeleted: (resource: KeyedResource, id: Id) => boolean,
): Promise<void> {
  const parts = [...plan.deleted, ...plan.changed];
  // The list grows while it is walked.
  for (const [resource, group] of parts) {
    if (resource.declared) continue;
    for (const { foreignKey, inverse, target, property } of resource.relations) {
      if (!foreignKey || !inverse?.nested) continue;
      const known = plan.changed.get(target) ?? [];
      const paths = new Map(group.map(({ row, path }) => [row[property] as Id, path]));
      for (const { id } of known) paths.delete(id);
      const ids = [...paths.keys()].filter((id) => id !== null && !isDeleted(target, id));
      const rows = await cascadesOf(call).lockedRows(target, ids);
      const parents = [...rows].map(([id, row]) => ({ id, row, path: paths.get(id)!, ways: [] }));
      if (parents.length === 0) continue;
      plan.changed.set(target, [...known, ...parents]);
      parts.push([target, parents]);
    }
  }
}
