import type { EntityManager } from '@mikro-orm/core';
import type { Spellings } from './name-cases.js';
import type { CallerContext, Rule } from './rule.js';
import type { Awaitable, Class, Id } from './values.js';
import type { InputOf, PropertyName, RecordOf, Where } from './where.js';

/** What every hook and action is given. */
export interface HookContext<T = unknown> extends CallerContext {
  /** Works in the request's transaction, and is flushed when the hook returns. */
  readonly em: EntityManager;
  /** Runs `callback` once the transaction has committed, and never if it rolls back. */
  readonly afterCommit: (callback: () => unknown) => void;
  /** Never set. By it, the compiler refuses a hook that is written for another entity. */
  readonly '~properties'?: Record<PropertyName<T>, unknown>;
}

/** What the hooks of a create are given. */
export interface CreateContext<T> extends HookContext<T> {
  /** The validated values. A `before` hook may change them, read-only fields too. */
  readonly input: InputOf<T>;
}

/** What the hooks of an update are given. */
export interface UpdateContext<T> extends HookContext<T> {
  /** The values that change. A `before` hook may change them, read-only fields too. */
  readonly input: InputOf<T>;
  /** The record as it was. */
  readonly previous: RecordOf<T>;
}

/** What the hooks of a delete and of a restore are given. */
export interface DeleteContext<T> extends HookContext<T> {
  /** The record as it was. */
  readonly previous: RecordOf<T>;
}

/** What `beforeRead` and `beforeList` are given. */
export interface ReadContext<T> extends HookContext<T> {
  /** The record's id; absent in `beforeList`. A `beforeRead` that looks at it runs once for each record. */
  readonly id?: Id;
  /** Adds a condition to the query. */
  readonly narrow: (where: Where<T>) => void;
}

/**
 * A record on its way to the caller. A property may be there under its own name or as `naming` spells it, and its
 * value is as that caller gets it. With no entity given, it may have any key.
 */
export type OutputRecord<T = unknown> = unknown extends T
  ? Record<string, unknown>
  : { [Name in 'id' | Spellings<PropertyName<T>>]?: unknown };

/** A list on its way to the caller. */
export interface OutputList<R = OutputRecord> {
  data: R[];
  total?: number;
}

/** A hook that is given `Context`. What it returns is awaited, and then ignored. */
export type Hook<Context> = (context: Context) => unknown;

/** What the `after` hook of a write is also given. */
export interface SavedContext<T> {
  /** The record as it now is. */
  readonly record: RecordOf<T>;
}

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
  afterCreate?: Hook<CreateContext<T> & SavedContext<T>>;
  /** May change `input`, or throw to refuse. */
  beforeUpdate?: Hook<UpdateContext<T>>;
  /** Replaces the write of the record's own row. */
  aroundUpdate?: (context: UpdateContext<T>, next: () => Promise<void>) => unknown;
  /** Runs in the transaction, once the record and its relations are written. */
  afterUpdate?: Hook<UpdateContext<T> & SavedContext<T>>;
  /** May throw to refuse. */
  beforeDelete?: Hook<DeleteContext<T>>;
  /** Replaces the removal. */
  aroundDelete?: (context: DeleteContext<T>, next: () => Promise<void>) => unknown;
  /** Runs in the transaction. */
  afterDelete?: Hook<DeleteContext<T>>;
  /** May throw to refuse. */
  beforeRestore?: Hook<DeleteContext<T>>;
  /** Runs in the transaction. */
  afterRestore?: Hook<DeleteContext<T> & SavedContext<T>>;
  /** Runs once for a batch, ahead of each item's hook. */
  beforeCreateMany?: Hook<HookContext<T> & { inputs: InputOf<T>[] }>;
  /** Runs once for a batch, after each item's hook. */
  afterCreateMany?: Hook<HookContext<T> & { records: RecordOf<T>[] }>;
  /** Runs once for a batch, ahead of each item's hook. */
  beforeUpdateMany?: Hook<HookContext<T> & { inputs: InputOf<T>[]; previous: RecordOf<T>[] }>;
  /** Runs once for a batch, after each item's hook. */
  afterUpdateMany?: Hook<HookContext<T> & { records: RecordOf<T>[]; previous: RecordOf<T>[] }>;
  /** Runs once for a batch, ahead of each item's hook. */
  beforeDeleteMany?: Hook<HookContext<T> & { previous: RecordOf<T>[] }>;
  /** Runs once for a batch, after each item's hook. */
  afterDeleteMany?: Hook<HookContext<T> & { previous: RecordOf<T>[] }>;
  /** May narrow the query, or throw to refuse. Also runs for to-one relations, and for writes and links by id. */
  beforeRead?: Hook<ReadContext<T>>;
  /** Replaces the read. Also runs for to-one includes and the answers of writes, where `next` gives the record. */
  aroundRead?: (context: HookContext<T> & { id: Id }, next: () => Promise<OutputRecord<T>>) => Awaitable<OutputRecord>;
  /** May change `data`. Also runs for to-one includes and the answers of writes. */
  afterRead?: Hook<HookContext<T> & { id: Id; data: OutputRecord<T> }>;
  /** Also runs for counts, aggregates, exports, to-many relations, the audit log and live events. */
  beforeList?: Hook<ReadContext<T>>;
  /** Replaces the list. Also runs for to-many includes, where `next` gives the records. */
  aroundList?: (context: HookContext<T>, next: () => Promise<OutputList<OutputRecord<T>>>) => Awaitable<OutputList>;
  /** May change the records in `data`. Also runs for exports and to-many includes. */
  afterList?: Hook<HookContext<T> & OutputList<OutputRecord<T>>>;
}

/**
 * What any one of the hooks is given.
 *
 * @example
 * afterCreate({ record }: ContextOf<Post, 'afterCreate'>) {}
 */
export type ContextOf<T, Name extends keyof ResourceHooks<T>> = Parameters<NonNullable<ResourceHooks<T>[Name]>>[0];

/** What `@RefineHooks` asks of the methods of `Provider`: that its hooks and actions are written for `T`. */
export type HookMethods<T, Provider> = {
  [Name in keyof Provider]: Name extends HookName
    ? // Through `Readonly`, a context is compared by its members, so a hook for a base class fits.
      NonNullable<ResourceHooks<T>[Name]> extends (context: infer Context, next: infer Next) => infer Result
      ? (context: Readonly<Context>, next: Next) => Result
      : never
    : Provider[Name] extends (context: infer Context) => unknown
      ? '~properties' | 'record' | 'input' extends keyof Context
        ? (context: Omit<Context, '~properties'> & Pick<HookContext<T>, '~properties'>) => unknown
        : unknown
      : unknown;
};

/** The name of a hook's method. */
export type HookName = keyof ResourceHooks<unknown>;

// prettier-ignore
export const HOOK_NAMES: readonly HookName[] = [
  'beforeCreate', 'aroundCreate', 'afterCreate', 'beforeUpdate', 'aroundUpdate', 'afterUpdate',
  'beforeDelete', 'aroundDelete', 'afterDelete', 'beforeRestore', 'afterRestore',
  'beforeCreateMany', 'afterCreateMany', 'beforeUpdateMany', 'afterUpdateMany', 'beforeDeleteMany', 'afterDeleteMany',
  'beforeRead', 'aroundRead', 'afterRead', 'beforeList', 'aroundList', 'afterList',
];

/** The method of a route. */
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
  /** The class of what the method returns, or `[Class]` for a list. Only its declared properties are sent. */
  output?: Class | readonly [Class];
  /** Falls back to the resource's `write` rule. */
  access?: Rule<T>;
}

/** What an `@Action` method is given. */
export interface ActionContext<T = unknown, Input = undefined> extends HookContext<T> {
  /** The entity itself, locked and managed by `em`: change it, and it is saved. Only on record actions. */
  readonly record: T;
  /** The validated body, or the query of a `GET` action. */
  readonly input: Input;
}
