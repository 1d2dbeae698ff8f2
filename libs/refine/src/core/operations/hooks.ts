import type { EntityManager } from '@mikro-orm/core';
import { FieldError } from '../../contract/errors.js';
import type { HookContext, HookName } from '../../contract/hooks.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import type { Resource } from '../../contract/resource.js';
import { nameFor } from '../../query/resolver.js';
import { fieldRefusal, pathTo } from '../records/faults.js';
import { requestContext } from './request-context.js';
import type { CallContext } from './call-context.js';

/** Runs the app's own code: as the current caller, and with an entity manager that is flushed afterwards. */
export function asAppCode<T>(call: CallContext, work: () => Promise<T>): Promise<T> {
  return requestContext.run({ actor: call.actor }, () => call.storage.transactions.withEntityManager(work));
}

/** The same for the methods of one hook, which the tracer sees. */
export function asHook<T>(call: CallContext, resource: Resource, name: HookName, work: () => Promise<T>): Promise<T> {
  return call.access.tracer?.hook(resource, name, () => asAppCode(call, work)) ?? asAppCode(call, work);
}

export function contextOf<T extends object>(call: CallContext, details: T): HookContext & T {
  const { transactions } = call.storage;
  return {
    ...call.access.context,
    ...details,
    get em(): EntityManager {
      return transactions.em;
    },
    afterCommit: (callback) => transactions.afterCommit(callback),
  };
}

/** Puts a hook's field error on the right item of a batch, under the field's name in the API. */
export function located(call: CallContext, resource: Resource, path: string, error: unknown): unknown {
  if (!(error instanceof FieldError)) return error;
  const [property = '', ...rest] = error.field.split('.');
  const member = resource.byProperty.get(property);
  const name = member ? nameFor(call.access, member) : property;
  return fieldRefusal('validation_failed', { [pathTo(path, [name, ...rest].join('.'))]: [error.reason] });
}

/** Runs a hook of every provider for each subject. `detailsOf` is asked only if there is such a hook. */
export async function runHooks<S extends { path: string }>(
  call: CallContext,
  resource: Resource,
  name: HookName,
  subjects: readonly S[],
  detailsOf: (subject: S) => object,
): Promise<void> {
  const hooks = resource.hooks[name];
  if (!hooks || subjects.length === 0) return;
  await asHook(call, resource, name, async () => {
    for (const subject of subjects) {
      if (isOverdue()) await nextTurn();
      const context = contextOf(call, detailsOf(subject));
      try {
        for (const hook of hooks) await hook(context);
      } catch (error) {
        throw located(call, resource, subject.path, error);
      }
    }
  });
}

/** The same for a hook that runs once. */
export function runHook(
  call: CallContext,
  resource: Resource,
  name: HookName,
  details: () => object,
): Promise<void> | undefined {
  return resource.hooks[name] && runHooks(call, resource, name, [{ path: '' }], details);
}

/** Lets the `around` methods replace some work. The first provider's is the outermost. */
export function around<T>(
  call: CallContext,
  resource: Resource,
  name: HookName,
  path: string,
  details: () => object,
  work: () => Promise<T>,
): Promise<T> {
  const hooks = resource.hooks[name];
  if (!hooks) return work();
  const context = contextOf(call, details());
  const chain = hooks.reduceRight<() => Promise<T>>((next, hook) => async () => (await hook(context, next)) as T, work);
  return asHook(call, resource, name, chain).catch((error: unknown) => {
    throw located(call, resource, path, error);
  });
}
