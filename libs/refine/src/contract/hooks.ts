import type { EntityManager } from '@mikro-orm/core';
import type { CallerContext, Rule } from './rule.js';
import type { Awaitable, Class, Id } from './values.js';
import type { InputOf, RecordOf, Where } from './where.js';

export interface HookContext extends CallerContext {
  /** Works in the request's transaction, and is flushed when the hook returns. */
  readonly em: EntityManager;
  /** Runs `callback` once the transaction has committed, and never if it rolls back. */
  readonly afterCommit: (callback: () => unknown) => void;
}

export interface CreateContext<T> extends HookContext {
  /** The validated values. A `before` hook may change them, read-only fields too. */
  readonly input: InputOf<T>;
}

export interface UpdateContext<T> extends HookContext {
  /** The values that change. A `before` hook may change them, read-only fields too. */
  readonly input: InputOf<T>;
  readonly previous: RecordOf<T>;
}

export interface DeleteContext<T> extends HookContext {
  readonly previous: RecordOf<T>;
}

export interface ReadContext<T> extends HookContext {
  /** The id that is asked for; absent on a list. */
  readonly id?: Id;
  /** Adds a condition to the query. */
  readonly narrow: (where: Where<T>) => void;
}

/** A record on its way to the caller. */
export type OutputRecord = Record<string, unknown>;

export interface OutputList {
  data: OutputRecord[];
  total?: number;
}

type Hook<C> = (context: C) => unknown;
type Saved<T> = { readonly record: RecordOf<T> };

/**
 * The methods that a `@RefineHooks` provider may have. The hooks of a single write also run for each item of a batch,
 * a nested write or an import. An `around` method replaces the operation's own work, and may call it through `next`.
 */
export interface ResourceHooks<T> {
  beforeCreate?: Hook<CreateContext<T>>;
  /** Returns the new record, or anything else with its `id`. */
  aroundCreate?: (context: CreateContext<T>, next: () => Promise<RecordOf<T>>) => Awaitable<{ id: Id | bigint }>;
  afterCreate?: Hook<CreateContext<T> & Saved<T>>;
  beforeUpdate?: Hook<UpdateContext<T>>;
  aroundUpdate?: (context: UpdateContext<T>, next: () => Promise<void>) => unknown;
  afterUpdate?: Hook<UpdateContext<T> & Saved<T>>;
  beforeDelete?: Hook<DeleteContext<T>>;
  aroundDelete?: (context: DeleteContext<T>, next: () => Promise<void>) => unknown;
  afterDelete?: Hook<DeleteContext<T>>;
  beforeRestore?: Hook<DeleteContext<T>>;
  afterRestore?: Hook<DeleteContext<T> & Saved<T>>;
  beforeCreateMany?: Hook<HookContext & { inputs: InputOf<T>[] }>;
  afterCreateMany?: Hook<HookContext & { records: RecordOf<T>[] }>;
  beforeUpdateMany?: Hook<HookContext & { inputs: InputOf<T>[]; previous: RecordOf<T>[] }>;
  afterUpdateMany?: Hook<HookContext & { records: RecordOf<T>[]; previous: RecordOf<T>[] }>;
  beforeDeleteMany?: Hook<HookContext & { previous: RecordOf<T>[] }>;
  afterDeleteMany?: Hook<HookContext & { previous: RecordOf<T>[] }>;
  beforeRead?: Hook<ReadContext<T>>;
  aroundRead?: (context: HookContext & { id: Id }, next: () => Promise<OutputRecord>) => Awaitable<OutputRecord>;
  afterRead?: Hook<HookContext & { data: OutputRecord }>;
  /** Also runs for counts, aggregates and exports. */
  beforeList?: Hook<ReadContext<T>>;
  aroundList?: (context: HookContext, next: () => Promise<OutputList>) => Awaitable<OutputList>;
  afterList?: Hook<HookContext & OutputList>;
}

export type HookName = keyof ResourceHooks<unknown>;

// prettier-ignore
export const HOOK_NAMES: readonly HookName[] = [
  'beforeCreate', 'aroundCreate', 'afterCreate', 'beforeUpdate', 'aroundUpdate', 'afterUpdate',
  'beforeDelete', 'aroundDelete', 'afterDelete', 'beforeRestore', 'afterRestore',
  'beforeCreateMany', 'afterCreateMany', 'beforeUpdateMany', 'afterUpdateMany', 'beforeDeleteMany', 'afterDeleteMany',
  'beforeRead', 'aroundRead', 'afterRead', 'beforeList', 'aroundList', 'afterList',
];

export type HttpMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';

export interface ActionOptions<T = unknown> {
  /** The last segment of the route. The method's name in kebab case by default. */
  name?: string;
  label?: string;
  description?: string;
  /** `POST` by default. A `GET` action takes its input from the query, and runs without a transaction. */
  method?: Exclude<HttpMethod, 'OPTIONS'>;
  /** `record` by default. */
  on?: 'record' | 'collection';
  /** A class with class-validator decorators. */
  input?: Class;
  /** The class of what the method returns. Only its declared properties are sent. */
  output?: Class;
  /** Falls back to the resource's `write` rule. */
  access?: Rule<T>;
}

/** What an `@Action` method is given. */
export interface ActionContext<T = unknown, Input = undefined> extends HookContext {
  /** The entity itself, locked and managed by `em`: change it, and it is saved. Only on record actions. */
  readonly record: T;
  readonly input: Input;
}
