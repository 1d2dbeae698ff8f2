import type { Relation } from '../contract/resource.js';

/** How long an answer of the catalog is used, after which a new or a dropped index is noticed. */
const KNOWN_FOR_MS = 60_000;

const known = new WeakMap<Relation, { isIndexed: boolean; until: number }>();

/**
 * Whether it is known that no index finds the rows of one parent. Each parent's count would then read the whole table,
 * so a store counts for all of them in one pass. Either way gives the same numbers.
 */
export function lacksIndex(relation: Relation): boolean {
  return known.get(relation)?.isIndexed === false;
}

/** Brings `lacksIndex` up to date for some relations. `ask` looks in the database's catalog. */
export async function learnIndexes(
  relations: readonly Relation[],
  ask: (relation: Relation) => Promise<boolean>,
): Promise<void> {
  for (const relation of relations) {
    if ((known.get(relation)?.until ?? 0) > performance.now()) continue;
    known.set(relation, { isIndexed: await ask(relation), until: performance.now() + KNOWN_FOR_MS });
  }
}
