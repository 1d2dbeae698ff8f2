import { nextTurn } from '../../contract/pacing.js';
import type { Awaitable } from '../../contract/values.js';

/** Recursive work that does `if (isOverdue()) yield` in its loops. It is far cheaper than a promise for each step. */
export type Paced<T> = Generator<void, T>;

/** Runs it to its end, and lets other requests in wherever it yields. It gives a promise only if it has had to. */
export function runPaced<T>(work: Paced<T>): Awaitable<T> {
  const step = work.next();
  return step.done ? step.value : nextTurn().then(() => runPaced(work));
}
