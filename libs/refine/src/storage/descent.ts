import type { Include } from '../contract/query.js';
import type { Id, Row } from '../contract/values.js';
import { idOf } from '../resource/ids.js';

/** The way down a tree so far. */
export interface Descent {
  levels: number;
  ids: Set<Id>;
}

/** Nothing unless the include repeats a self-relation. */
export function descend(
  { relation, recursive }: Include,
  parents: readonly Row[],
  above?: Descent,
): Descent | undefined {
  if (!recursive) return undefined;
  const ids = above?.ids ?? new Set<Id>();
  for (const parent of parents) ids.add(idOf(relation.owner, parent));
  return { levels: (above?.levels ?? 0) + 1, ids };
}

/** With more levels than rows, every path has met itself, and the answer stops there. */
export function hasCycled(descent: Descent | undefined): boolean {
  return descent !== undefined && descent.levels > descent.ids.size;
}
