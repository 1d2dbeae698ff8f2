import type { OutputRecord } from '../../contract/hooks.js';
import type { KeyedResource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import { isObject, type Row } from '../../contract/values.js';
import { Faults } from '../records/faults.js';
import type { WriteOptions } from '../requests.js';
import { Answer } from './answer.js';
import { isBounded } from './bounds.js';
import type { Call, KeyedScope } from './call.js';
import type { Draft, DraftContext, Submission } from './drafts/draft.js';
import { prepareDrafts } from './drafts/prepare.js';
import { mayMixOwners } from './drafts/same-owner.js';
import { saveDrafts } from './drafts/save.js';
import { hasLinkBounds } from './link-bounds.js';

export interface CreateOptions extends WriteOptions {
  /** Whether it is the batch form, with that form's rule and hooks. */
  batch?: boolean;
}

export function draftContextFor(
  call: Call,
  { resource, parent }: KeyedScope,
  operation: DraftContext['operation'],
): DraftContext {
  const { representation, system } = call.access;
  return {
    call,
    resource,
    operation,
    faults: new Faults(),
    byProperty: representation === 'entity',
    privileged: system,
    entry: parent?.relation,
  };
}

/** Validates submissions, and throws all of their faults at once. */
export async function validDrafts(context: DraftContext, submissions: readonly Submission[]): Promise<Draft[]> {
  const { faults, postponed = [] } = context;
  const drafts = await prepareDrafts(context, submissions);
  await faults.settle();
  if (faults.any) for (const check of postponed) await check();
  faults.throwIfAny();
  return drafts;
}

export async function createRows(
  call: Call,
  scope: KeyedScope,
  submissions: readonly Submission[],
  operation: 'create' | 'createMany',
): Promise<Row[]> {
  const context = draftContextFor(call, scope, operation);
  return saveDrafts(context, await validDrafts(context, submissions));
}

export async function create(
  call: Call,
  scope: KeyedScope,
  submissions: readonly Submission[],
  options: CreateOptions = {},
): Promise<OutputRecord[]> {
  const { resource } = scope;
  const operation = options.batch ? 'createMany' : 'create';
  const answer = await Answer.plan(call, scope, operation, options);
  if (submissions.length === 0) return [];
  call.storage.demandAtomic(resource, submissions.length);
  // Inside the app's transaction on MariaDB, the checks lock what they read, and must do so as part of the write.
  if (
    submissions.some(({ body }) => reachesOtherRows(resource, body)) ||
    resource.dto.create ||
    call.storage.transactions.active
  ) {
    return call.storage.transaction(resource, async () =>
      answer.of(await createRows(call, scope, submissions, operation)),
    );
  }

  // These bodies lock nothing, so a bad one is refused before a transaction is opened.
  const alone = answer.needsNoRead && (await isOneStatement(call, resource, operation));
  const context = { postponed: alone ? [] : undefined, ...draftContextFor(call, scope, operation) };
  const drafts = await validDrafts(context, submissions);
  const save = async (): Promise<OutputRecord[]> => answer.of(await saveDrafts(context, drafts));
  try {
    return await (alone && !drafts.some(({ fieldRules }) => fieldRules)
      ? save()
      : call.storage.transaction(resource, save));
  } catch (error) {
    // The foreign key has told of one missing record at most. The checks find them all, by item.
    if (error instanceof ConstraintViolation || (error as Error).cause instanceof ConstraintViolation)
      for (const check of context.postponed ?? []) await check();
    context.faults.throwIfAny();
    throw error;
  }
}

function reachesOtherRows({ relations }: KeyedResource, body: unknown): boolean {
  return (
    isObject(body) &&
    relations.some(
      ({ name, property, nested, foreignKey }) => (nested || !foreignKey) && (name in body || property in body),
    )
  );
}

/** A lone insert is atomic by itself, if nothing has to be checked or written after it. */
async function isOneStatement(
  call: Call,
  resource: KeyedResource,
  operation: 'create' | 'createMany',
): Promise<boolean> {
  const { hooks, owners, metadata } = resource;
  const hooked =
    hooks.beforeCreate ?? hooks.aroundCreate ?? hooks.afterCreate ?? hooks.beforeCreateMany ?? hooks.afterCreateMany;
  if (
    hooked ||
    !metadata ||
    owners.length > 0 ||
    resource.subtypes.length > 0 ||
    isBounded(resource) ||
    hasLinkBounds(resource) ||
    mayMixOwners(call, resource) ||
    call.access.system ||
    call.pipeline.changes.isWatched(resource) ||
    call.storage.transactions.active
  )
    return false;
  return (await call.access.allows(resource, operation)) === true;
}
