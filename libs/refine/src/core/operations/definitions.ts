import { RefineException } from '../../contract/errors.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Operation } from '../../contract/resource-options.js';
import type { ResourceAction } from '../../contract/resource.js';
import { checkInput } from '../records/structure.js';
import type { OperationInput, OperationName, OperationResult } from '../requests.js';
import { admitAction, checkAction, runAction } from './action.js';
import { aggregate } from './aggregate.js';
import { createMany, deleteMany, restoreMany, updateMany } from './batch.js';
import { type Call, demandKey, type KeyedScope, type ResourceScope } from './call.js';
import { previewDelete } from './cascades/preview.js';
import { create } from './create.js';
import { deleteRecords } from './delete.js';
import { exportRecords } from './export.js';
import { importRows } from './import.js';
import { count, list } from './list.js';
import { nestedChildren } from './nested-children.js';
import { admitUnlink, changeLinks, createBelow, follow, onlyIdAt, unlink } from './nested.js';
import { checkOf } from './preconditions.js';
import { read, readMany } from './read.js';
import { restore } from './restore.js';
import { update } from './update.js';
import { upsert } from './upsert.js';

type Admission = (call: Call, scope: ResourceScope, action?: ResourceAction) => Promise<void> | void;

type Run<Input, Result, Scope = ResourceScope> = (
  call: Call,
  scope: Scope,
  input: Input,
  action?: ResourceAction,
) => Promise<Result>;

interface Definition<Input, Result> {
  readonly writes: boolean;
  /** Refuses what no input could make right: an operation that is off, or a caller whom its rule never allows. */
  readonly admit: Admission;
  /** Set if it changes existing records, which for those with no resource of their own is an update of the parent. */
  readonly changesPart?: boolean;
  readonly run: Run<Input, Result>;
  /** What a dry run does instead, where a rollback may not undo all that `run` does. */
  readonly check?: Run<Input, Result>;
}

type DefinitionOf<K extends OperationName> = Definition<OperationInput<K>, OperationResult<K>>;

/** What each operation requires, and the function that carries it out. Only the executor reads this. */
export const DEFINITIONS: { readonly [K in OperationName]: DefinitionOf<K> } = {
  list: {
    writes: false,
    admit: requires('list'),
    run: (call, scope, { query = emptyQuery() }) => list(call, scope, query),
  },
  count: {
    writes: false,
    admit: requires('count'),
    run: (call, scope, { query = emptyQuery() }) => count(call, scope, query),
  },
  aggregate: {
    writes: false,
    admit: requires('aggregate'),
    run: (call, scope, { query = emptyQuery(), ...parameters }) => aggregate(call, scope, query, parameters),
  },
  export: { writes: false, admit: requires('export'), run: exportRecords },
  read: {
    writes: false,
    admit: requires('read'),
    run: keyed((call, scope, { id, query = emptyQuery() }) => read(call, scope, id, query)),
  },
  readChildren: {
    writes: false,
    admit: requires('read'),
    run: keyed((call, scope, { id }) => nestedChildren(call, scope, id)),
  },
  readMany: {
    writes: false,
    admit: requires('list'),
    run: keyed((call, scope, { ids, query = emptyQuery() }) => readMany(call, scope, ids, query)),
  },

  create: {
    writes: true,
    // Below a parent it may only link a record, so the data decides what it requires.
    admit: (call, scope) => (scope.parent ? undefined : admit(call, scope, 'create')),
    run: keyed(async (call, scope, input) => {
      const { data, path = '', conflict, precondition } = input;
      checkInput(call.access, scope.resource, data);
      if (scope.parent) return createBelow(call, scope, input);
      if (precondition)
        throw new RefineException('unsupported', 'A new record has no state for a precondition to test');
      const submissions = [{ body: data, path }];
      if (conflict) return (await upsert(call, scope, submissions, { ...input, ...conflict }))[0]!;
      return { record: (await create(call, scope, submissions, input))[0]!, created: true };
    }),
  },
  update: {
    writes: true,
    admit: requires('update'),
    changesPart: true,
    run: keyed(async (call, scope, { id, data, path = '', precondition, ...options }) => {
      checkInput(call.access, scope.resource, data);
      const check = checkOf(call, scope, id, precondition);
      return (await update(call, scope, [{ id, body: data, path }], { ...options, check }))[0]!;
    }),
  },
  delete: deletion(false),
  purge: deletion(true),
  restore: { writes: true, admit: requires('restore'), run: keyed(restore) },
  action: {
    writes: true,
    admit: (call, scope, action) => admitAction(call, scope, action!),
    run: (call, scope, input, action) => runAction(call, scope, action!, input),
    check: (call, scope, input, action) => checkAction(call, scope, action!, input),
  },

  createMany: { writes: true, admit: requires('createMany'), run: keyed(createMany) },
  updateMany: { writes: true, admit: requires('updateMany'), changesPart: true, run: keyed(updateMany) },
  deleteMany: batchDeletion(false),
  purgeMany: batchDeletion(true),
  restoreMany: { writes: true, admit: requires('restore'), run: keyed(restoreMany) },
  previewDelete: {
    writes: false,
    admit: (call, scope) => admit(call, scope, 'delete', true),
    run: keyed((call, scope, { ids }) => previewDelete(call, scope, ids)),
  },
  import: { writes: true, admit: requires('import'), run: keyed(importRows) },

  follow: { writes: false, admit: requires('read'), run: keyed(follow) },
  identify: {
    writes: false,
    admit: (call, scope) => call.demandOffered(scope, 'read'),
    run: keyed(async (call, scope, { id }) => id ?? onlyIdAt(call, scope)),
  },
  attach: {
    writes: true,
    admit: requires('update'),
    run: keyed((call, scope, input) => changeLinks(call, scope, 'attach', input)),
  },
  detach: {
    writes: true,
    admit: requires('update'),
    run: keyed((call, scope, input) => changeLinks(call, scope, 'detach', input)),
  },
  unlink: { writes: true, admit: admitUnlink, run: keyed(unlink) },
};

function keyed<Input, Result>(run: Run<Input, Result, KeyedScope>): Run<Input, Result> {
  return (call, scope, input) => run(call, demandKey(scope), input);
}

function requires(operation: Operation): Admission {
  return (call, scope) => admit(call, scope, operation);
}

function admit(call: Call, scope: ResourceScope, operation: Operation, purge = false): Promise<void> {
  const { resource } = scope;
  call.demandOffered(scope, operation);
  return call.access.demand(resource, purge && resource.softDelete ? 'purge' : operation);
}

function deletion(purge: boolean): DefinitionOf<'delete'> {
  return {
    writes: true,
    admit: (call, scope) => admit(call, scope, 'delete', purge),
    changesPart: true,
    run: keyed(async (call, scope, { id, path = '', precondition, ...options }) => {
      const check = checkOf(call, scope, id, precondition);
      return (await deleteRecords(call, scope, [{ id, path }], { ...options, purge, check }))[0]!;
    }),
  };
}

function batchDeletion(purge: boolean): DefinitionOf<'deleteMany'> {
  return {
    writes: true,
    admit: (call, scope) => admit(call, scope, 'deleteMany', purge),
    changesPart: true,
    run: keyed((call, scope, input) => deleteMany(call, scope, input, purge)),
  };
}
