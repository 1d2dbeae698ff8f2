import { AsyncLocalStorage } from 'node:async_hooks';
import { isRefusal } from '../../../contract/errors.js';
import type { HookName, OutputList, OutputRecord } from '../../../contract/hooks.js';
import type { Resource } from '../../../contract/resource.js';
import { groupBy, type Id } from '../../../contract/values.js';
import type { CallContext } from '../call-context.js';
import { around, runHook } from '../hooks.js';

/** The hooks of one record, or those of a list. */
export type ReadKind = 'read' | 'list';

interface Run {
  resource: Resource;
  hook: HookName;
  /** The ids of the records that it is about, where they are known. */
  subject: string;
}

/** The read hooks that the running code is inside of, which it can be by way of a `ResourceService`. */
const running = new AsyncLocalStorage<readonly Run[]>();

/**
 * Whether a resource's read hooks hold outside its own reads. The system passes them there as it passes rules, and so
 * does what those hooks read themselves, which would otherwise never end.
 */
export function hooksHold({ access }: CallContext, resource: Resource): boolean {
  return !access.system && !running.getStore()?.some((run) => run.resource === resource);
}

/** Whether a resource has hooks of a kind that see the records, and so may mask values. */
export function masks({ hooks }: Resource, kind: ReadKind): boolean {
  return (
    (kind === 'read' ? (hooks.afterRead ?? hooks.aroundRead) : (hooks.afterList ?? hooks.aroundList)) !== undefined
  );
}

export function mayMask(resource: Resource): boolean {
  return masks(resource, 'read') || masks(resource, 'list');
}

/** The hooks that see records outside the resource's own reads. One kind stands in for the other. */
export function maskingKind(call: CallContext, resource: Resource, wanted: ReadKind): ReadKind | undefined {
  if (!mayMask(resource) || !hooksHold(call, resource)) return undefined;
  return masks(resource, wanted) ? wanted : wanted === 'read' ? 'list' : 'read';
}

/** Calls `start`, unless the hook is already running for the same records. */
export function unlessRunning<T>(run: Run, start: () => Promise<T>, otherwise: () => Promise<T>): Promise<T> {
  const outer = running.getStore() ?? [];
  const isRunning = outer.some(
    ({ resource, hook, subject }) => resource === run.resource && hook === run.hook && subject === run.subject,
  );
  return isRunning ? otherwise() : running.run([...outer, run], start);
}

function aroundRead<T>(call: CallContext, resource: Resource, id: Id | undefined, work: () => Promise<T>): Promise<T> {
  const hook = id === undefined ? 'aroundList' : 'aroundRead';
  if (!resource.hooks[hook]) return work();
  // What `next` reads is not read by the hook.
  const outer = running.getStore() ?? [];
  const next = (): Promise<T> => running.run(outer, work);
  const start = (): Promise<T> => around(call, resource, hook, '', () => (id === undefined ? {} : { id }), next);
  return unlessRunning({ resource, hook, subject: String(id) }, start, work);
}

async function afterRead(call: CallContext, run: Run, details: object): Promise<void> {
  const start = async (): Promise<void> => runHook(call, run.resource, run.hook, () => details);
  await unlessRunning(run, start, () => Promise.resolve());
}

/** Runs `aroundRead` and `afterRead` for the record that `load` gives. */
export async function withReadHooks(
  call: CallContext,
  resource: Resource,
  id: Id,
  load: () => Promise<OutputRecord>,
): Promise<OutputRecord> {
  const data = await aroundRead(call, resource, id, load);
  if (resource.hooks.afterRead)
    await afterRead(call, { resource, hook: 'afterRead', subject: String(id) }, { id, data });
  return data;
}

/** Runs `aroundList` and `afterList` for the records that `load` gives. */
export async function withListHooks(
  call: CallContext,
  resource: Resource,
  load: () => Promise<OutputList>,
): Promise<OutputList> {
  const { data, total } = await aroundRead(call, resource, undefined, load);
  if (resource.hooks.afterList) {
    const subject = data.map(({ id }) => String(id)).join();
    await afterRead(call, { resource, hook: 'afterList', subject }, { data, total });
  }
  return { data, total };
}

/** What the hooks make of records that are already read, in the same order. One that they drop or refuse is absent. */
export async function throughHooks(
  call: CallContext,
  resource: Resource,
  kind: ReadKind,
  ids: readonly Id[],
  records: readonly OutputRecord[],
): Promise<(OutputRecord | undefined)[]> {
  if (records.length === 0) return [];
  if (kind === 'list') return (await throughListHooks(call, resource, records).catch(unlessRefusal)) ?? [];
  const results: (OutputRecord | undefined)[] = [];
  for (const [index, record] of records.entries())
    results.push(await withReadHooks(call, resource, ids[index]!, () => Promise.resolve(record)).catch(unlessRefusal));
  return results;
}

/** A hook may change a record, replace it or leave it out. Any that it adds belongs to no relation. */
async function throughListHooks(
  call: CallContext,
  resource: Resource,
  records: readonly OutputRecord[],
): Promise<(OutputRecord | undefined)[]> {
  const keys = records.map(({ id }) => String(id));
  let isLoaded = false;
  const { data } = await withListHooks(call, resource, () => {
    isLoaded = true;
    return Promise.resolve({ data: [...records], total: records.length });
  });
  const kept = new Set(data);
  // A tree or a history may hold one id twice.
  const byKey = groupBy(data, ({ id }) => String(id));
  const matched = records.map((record, index) => (kept.has(record) ? record : byKey.get(keys[index]!)?.shift()));
  const hasNewIds = isLoaded && data.length === records.length && matched.every((record) => !record);
  return hasNewIds ? data : matched;
}

function unlessRefusal(error: unknown): undefined {
  if (isRefusal(error)) return undefined;
  throw error;
}
