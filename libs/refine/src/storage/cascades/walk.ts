import type { EntityManager } from '@mikro-orm/core';
import { pastLimit } from '../../contract/errors.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { groupBy, type Id, remember } from '../../contract/values.js';
import { databaseOf, dialectOf } from '../databases.js';
import { ormPairs } from './entities.js';
import { SqlReferrers } from './sql-referrers.js';
import { deletes, type Edge, type Referrers, type RowKey, type Table } from './types.js';

/** A row that a delete removes or changes. */
export interface Reached {
  readonly key: RowKey;
  /** The row, among those that the delete names, from which it was first reached. */
  readonly root: Id;
  /** How many rows lie above it on that way. */
  readonly depth: number;
  /** How it was reached, and from which deleted row. Empty for a row that the delete names. */
  readonly ways: { edge: Edge; parent: RowKey }[];
}

export type ReachedRows = Map<Table, Map<RowKey, Reached>>;

export interface CascadedRows {
  deleted: ReachedRows;
  /** The rows that lose a reference. Some may be among the deleted too. */
  changed: ReachedRows;
  /** Whether it goes further than the database's own cascades do. */
  tooDeep: boolean;
}

export function referrersOf(em: EntityManager): Referrers {
  return databaseOf(em)!.emulatedKeys?.referrers(em) ?? new SqlReferrers(em);
}

/**
 * Finds and locks all that a delete of some rows would remove or change. A row is locked before its children are
 * looked for, so none can be added behind the walk. It works on whole sets, and takes a tree at once.
 */
export async function walk(em: EntityManager, table: Table, ids: readonly Id[]): Promise<CascadedRows> {
  const referrers = referrersOf(em);
  const deleted: ReachedRows = new Map([
    [table, new Map(ids.map((key) => [key, { key, root: key, depth: 0, ways: [] }]))],
  ]);
  const changed: ReachedRows = new Map();

  const { limits } = table.resources[0]!;
  let reached = 0;
  const demandRoom = (count: number): void => {
    if (count > limits.cascadeRows)
      throw pastLimit(
        'The delete reaches too many other rows. Delete or move some of them first',
        'cascadeRows',
        limits,
      );
  };

  /** Notes the children of some deleted rows, and gives those that are new. */
  const follow = async (edge: Edge, parents: readonly RowKey[], into: ReachedRows, deep = false): Promise<RowKey[]> => {
    const pairs = await (edge.kind === 'orm'
      ? ormPairs(em, referrers, edge, parents)
      : referrers.find(edge, parents, deep, limits.cascadeRows + 1));
    demandRoom(pairs.length);
    const children = groupBy(pairs, ({ parent }) => parent);
    const known = remember(into, edge.child, () => new Map<RowKey, Reached>());
    const fresh: RowKey[] = [];
    // The list grows while it is walked. A branch that moved away before its lock was had is not reached.
    const open = [...parents];
    for (const parent of open) {
      const { root, depth } = deleted.get(edge.parent)!.get(parent)!;
      for (const { child: key } of children.get(parent) ?? []) {
        if (isOverdue()) await nextTurn();
        if (!known.has(key)) fresh.push(key);
        if (!known.has(key) && deep) open.push(key);
        const { ways } = remember(known, key, () => ({ key, root, depth: depth + 1, ways: [] }));
        if (!ways.some((way) => way.edge === edge && way.parent === parent)) ways.push({ edge, parent });
      }
    }
    demandRoom((reached += fresh.length));
    return fresh;
  };

  await referrers.lock(table, ids);
  const waiting = new Map<Table, RowKey[]>([[table, [...ids]]]);
  for (const [parent, keys] of waiting) {
    waiting.delete(parent);
    for (const edge of parent.edges.filter(deletes)) {
      const fresh = await follow(edge, keys, deleted);
      // The rest of a tree is found before it is locked, so the next round looks under each of its rows again.
      const isTree = edge.kind === 'key' && edge.child === parent && !edge.subtables && fresh.length > 0;
      for (const key of isTree ? await follow(edge, fresh, deleted, true) : []) fresh.push(key);
      if (fresh.length > 0) waiting.set(edge.child, [...(waiting.get(edge.child) ?? []), ...fresh]);
    }
  }
  for (const [parent, rows] of deleted)
    for (const edge of parent.edges) if (!deletes(edge) && rows.size > 0) await follow(edge, [...rows.keys()], changed);
  const limit = dialectOf(em)?.foreignKeys.cascadeLimit ?? Infinity;
  // A cascade into the table of a subclass would leave the rest of the record in the tables of its parents.
  const isPartial = ({ edge }: Reached['ways'][number]): boolean =>
    edge.kind === 'key' && Boolean(edge.subtables?.child.root);
  const tooDeep = [...deleted.values()].some((rows) =>
    [...rows.values()].some(({ depth, ways }) => depth >= limit || ways.some(isPartial)),
  );
  return { deleted, changed, tooDeep };
}
