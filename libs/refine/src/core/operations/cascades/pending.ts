import type { Resource } from '../../../contract/resource.js';
import { type Id, remember } from '../../../contract/values.js';
import type { Call } from '../call.js';

/** The ids of each table's rows. The resources of one hierarchy share theirs. */
type Pending = Map<unknown, Set<Id>>;

const running = new WeakMap<Call, Pending>();

/** Runs a delete, which notes with `markPending` the rows that it removes for good. */
export async function trackPending(call: Call, work: () => Promise<void>): Promise<void> {
  if (running.has(call)) return work();
  running.set(call, new Map());
  try {
    await work();
  } finally {
    running.delete(call);
  }
}

export function markPending(call: Call, resource: Resource, ids: Iterable<Id>): void {
  const marked = remember(running.get(call)!, tableOf(resource), () => new Set<Id>());
  for (const id of ids) marked.add(id);
}

/** The rows that the running delete removes for good. Their own bounds no longer count. */
export function pendingDeletes(call: Call, resource: Resource): ReadonlySet<Id> {
  return running.get(call)?.get(tableOf(resource)) ?? new Set();
}

function tableOf(resource: Resource): unknown {
  return resource.metadata?.root ?? resource;
}
