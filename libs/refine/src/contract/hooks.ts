import type { EntityManager } from '@mikro-orm/core';
import type { CallerContext, Rule } from './rule.js';
import type { Awaitable, Class, Id } from './values.js';
import type { InputOf, RecordOf, Where } from './where.js';

/** What every hook and action is given. */
export interface HookContext extends CallerContext {
  /** Works in the request's transaction, and is flushed when the hook returns. */
  readonly em: EntityManager;
  /** Runs `callback` once the transaction has committed, and never if it rolls back. */
  readonly afterCommit: (callback: () => unknown) => void;
}

/** What the hooks of a create are given. */
export interface CreateContext<T> extends HookContext {
  /** The validated values. A `before` hook may change them, read-only fields too. */
  readonly input: InputOf<T>;
}

/** What the hooks of an update are given. */
export interface UpdateContext<T> extends HookContext {
  /** The values that change. A `before` hook may change them, read-only fields too. */
  readonly input: InputOf<T>;
  /** The record as it was. */
  readonly previous: RecordOf<T>;
}

/** What the hooks of a delete and of a restore are given. */
export interface DeleteContext<T> extends HookContext {
  /** The record as it was. */
  readonly previous: RecordOf<T>;
}

/** What `beforeRead` and `beforeList` are given. */
export interface ReadContext<T> extends HookContext {
  /** The record's id; absent in `beforeList`. A `beforeRead` that looks at it runs once for each record. */
  readonly id?: Id;
  /** Adds a condition to the query. */
  readonly narrow: (where: Where<T>) => void;
}

/** A record on its way to the caller. */
export type OutputRecord = Record<string, unknown>;

/** A list on its way to the caller. */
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
  /** May change `input`, or throw to refuse. */
  beforeCreate?: Hook<CreateContext<T>>;
  /** Returns the new record, or anything else with its `id`. */
  aroundCreate?: (context: CreateContext<T>, next: () => Promise<RecordOf<T>>) => Awaitable<{ id: Id | bigint }>;
  /** Runs in the transaction, once the record and its relations are written. */
  afterCreate?: Hook<CreateContext<T> & Saved<T>>;
  /** May change `input`, or throw to refuse. */
  beforeUpdate?: Hook<UpdateContext<T>>;
  /** Replaces the write of the record's own row. */
  aroundUpdate?: (context: UpdateContext<T>, next: () => Promise<void>) => unknown;
  /** Runs in the transaction, once the record and its relations are written. */
  afterUpdate?: Hook<UpdateContext<T> & Saved<T>>;
  /** May throw to refuse. */
  beforeDelete?: Hook<DeleteContext<T>>;
  /** Replaces the removal. */
  aroundDelete?: (context: DeleteContext<T>, next: () => Promise<void>) => unknown;
  /** Runs in the transaction. */
  afterDelete?: Hook<DeleteContext<T>>;
  /** May throw to refuse. */
  beforeRestore?: Hook<DeleteContext<T>>;
  /** Runs in the transaction. */
  afterRestore?: Hook<DeleteContext<T> & Saved<T>>;
  /** Runs once for a batch, ahead of each item's hook. */
  beforeCreateMany?: Hook<HookContext & { inputs: InputOf<T>[] }>;
  /** Runs once for a batch, after each item's hook. */
  afterCreateMany?: Hook<HookContext & { records: RecordOf<T>[] }>;
  /** Runs once for a batch, ahead of each item's hook. */
  beforeUpdateMany?: Hook<HookContext & { inputs: InputOf<T>[]; previous: RecordOf<T>[] }>;
  /** Runs once for a batch, after each item's hook. */
  afterUpdateMany?: Hook<HookContext & { records: RecordOf<T>[]; previous: RecordOf<T>[] }>;
  /** Runs once for a batch, ahead of each item's hook. */
  beforeDeleteMany?: Hook<HookContext & { previous: RecordOf<T>[] }>;
  /** Runs once for a batch, after each item's hook. */
  afterDeleteMany?: Hook<HookContext & { previous: RecordOf<T>[] }>;
  /** May narrow the query, or throw to refuse. Also runs for to-one relations, and for writes and links by id. */
  beforeRead?: Hook<ReadContext<T>>;
  /** Replaces the read. Also runs for to-one includes and the answers of writes, where `next` gives the record. */
  aroundRead?: (context: HookContext & { id: Id }, next: () => Promise<OutputRecord>) => Awaitable<OutputRecord>;
  /** May change `data`. Also runs for to-one includes and the answers of writes. */
  afterRead?: Hook<HookContext & { id: Id; data: OutputRecord }>;
  /** Also runs for counts, aggregates, exports, to-many relations, the audit log and live events. */
  beforeList?: Hook<ReadContext<T>>;
  /** Replaces the list. Also runs for to-many includes, where `next` gives the records. */
  aroundList?: (context: HookContext, next: () => Promise<OutputList>) => Awaitable<OutputList>;
  /** May change the records in `data`. Also runs for exports and to-many includes. */
  afterList?: Hook<HookContext & OutputList>;
}

/**
 * What any one of the hooks is given.
 *
 * @example
 * afterCreate({ record }: ContextOf<Post, 'afterCreate'>) {}
 */
export type ContextOf<T, Name extends keyof ResourceHooks<T>> = Parameters<NonNullable<ResourceHooks<T>[Name]>>[0];

export type HookName = keyof ResourceHooks<unknown>;

// prettier-ignore
export const HOOK_NAMES: readonly HookName[] = [
  'beforeCreate', 'aroundCreate', 'afterCreate', 'beforeUpdate', 'aroundUpdate', 'afterUpdate',
  'beforeDelete', 'aroundDelete', 'afterDelete', 'beforeRestore', 'afterRestore',
  'beforeCreateMany', 'afterCreateMany', 'beforeUpdateMany', 'afterUpdateMany', 'beforeDeleteMany', 'afterDeleteMany',
  'beforeRead', 'aroundRead', 'afterRead', 'beforeList', 'aroundList', 'afterList',
];

export type HttpMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';

/** The options of `@Action`. */
export interface ActionOptions<T = unknown> {
  /** The last segment of the route. The method's name in kebab case by default. */
  name?: string;
  /** The text of its button. Made from the name by default. */
  label?: string;
  /** Shown in OpenAPI and in the admin. */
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
  /** The validated body, or the query of a `GET` action. */
  readonly input: Input;
}
