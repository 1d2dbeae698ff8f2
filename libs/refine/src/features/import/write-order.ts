import { chunksOf } from '../../contract/sizes.js';
import type { FileLinks } from './file-links.js';
import { batchesOf, batchSizeOf, bytesOf, type ImportContext, type Item } from './import-context.js';

/** More rows than this that wait for later ones are dropped, and read from the file again. */
const MOST_WAITING = 5_000;

export interface Step {
  items: Item[];
  /** Set for rows that refer to each other, so that none can be written before the rest. */
  isCycle?: boolean;
}

/** A file's rows, each after those that it refers to. The outcomes of a step must be in `links` before the next. */
export async function* stepsOf(context: ImportContext, links: FileLinks | undefined): AsyncGenerator<Step, void> {
  const pending = (): AsyncGenerator<Item[], void> => batchesOf(context, (index) => links?.isPending(index) ?? true);
  if (links) {
    for (let before = -1; links.done > before;) {
      before = links.done;
      let waiting: Item[] = [];
      for await (const batch of pending())
        waiting = yield* readyAmong([...waiting.slice(-MOST_WAITING), ...batch], links, batchSizeOf(context.resource));
      if (links.done === context.contents.total) return;
    }
  }
  // With links, only a cycle that is too long to hold is left, and its rows will be refused.
  for await (const items of pending()) yield { items };
}

/** Returns the rows that still wait. */
function* readyAmong(items: Item[], links: FileLinks, size: number): Generator<Step, Item[]> {
  for (let waiting = items; ; waiting = waiting.filter(({ index }) => links.isPending(index))) {
    const [ready = []] = chunksOf(waiting.filter((item) => links.awaitedBy(item).length === 0).slice(0, size), bytesOf);
    const cycle = ready.length > 0 ? undefined : cycleIn(waiting, links);
    if (ready.length === 0 && !cycle) return waiting;
    yield cycle ? { items: cycle, isCycle: true } : { items: ready };
  }
}

/** Rows that wait for each other, with all else that they wait for. */
function cycleIn(waiting: readonly Item[], links: FileLinks): Item[] | undefined {
  const byIndex = new Map(waiting.map((item) => [item.index, item]));
  const reachedFrom = new Map<Item, Item>();
  for (const start of waiting) {
    if (reachedFrom.has(start)) continue;
    let at: Item | undefined = start;
    for (; at && !reachedFrom.has(at); at = byIndex.get(links.awaitedBy(at)[0]!)) reachedFrom.set(at, start);
    if (!at || reachedFrom.get(at) !== start) continue;
    const group = new Set<Item | undefined>([at]);
    for (const item of group) for (const index of item ? links.awaitedBy(item) : []) group.add(byIndex.get(index));
    if (!group.has(undefined)) return waiting.filter((item) => group.has(item));
  }
  return undefined;
}
