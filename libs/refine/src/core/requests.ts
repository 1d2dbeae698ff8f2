import type { AggregateGroup, AggregateParameters, DeleteEffect } from '#wire';
import type { KnownError } from '../contract/errors.js';
import type { OutputList, OutputRecord } from '../contract/hooks.js';
import type { QueryInput } from '../contract/query-input.js';
import type { Query } from '../contract/query.js';
import type { Resource, ResourceAction } from '../contract/resource.js';
import type { Id } from '../contract/values.js';
import type { ResourceScope } from './operations/call.js';
import type { RequestMetadata } from './request-metadata.js';

/** Every operation that `Executor.execute` runs, with its input and its result. */
export interface Operations {
  list: Signature<WithQuery, ListResult>;
  count: Signature<WithQuery, number>;
  aggregate: Signature<WithQuery & AggregateParameters, AggregateGroup[]>;
  export: Signature<WithQuery & { precondition?: Precondition<number> }, ExportResult>;
  read: Signature<WithQuery & WithId, OutputRecord>;
  /** The nested children of a record that has been read, which are a part of its version. */
  readChildren: Signature<WithId, OutputRecord | undefined>;
  readMany: Signature<WithQuery & WithIds, OutputRecord[]>;

  /** Below a parent, data with the `id` of an existing record links that record. */
  create: Signature<SingleWrite & WithConflict & { data: unknown }, Upserted>;
  update: Signature<SingleWrite & WithId & Replaceable & { data: unknown }, OutputRecord>;
  /** Gives the record as it was. */
  delete: Signature<SingleWrite & WithId, OutputRecord>;
  /** Deletes for good, where `delete` would move the record to the trash. */
  purge: Operations['delete'];
  restore: Operations['delete'];
  action: Signature<SingleWrite & Partial<WithId> & { data: unknown }, unknown>;

  createMany: Signature<BatchWrite & WithConflict & { items: readonly unknown[] }, BatchResult>;
  updateMany: Signature<BatchWrite & Replaceable & { items: readonly (WithId & { data: unknown })[] }, BatchResult>;
  deleteMany: Signature<BatchWrite & WithIds, BatchResult>;
  purgeMany: Operations['deleteMany'];
  restoreMany: Operations['deleteMany'];
  /** Tells what deleting the records for good would do to others. */
  previewDelete: Signature<WithIds, DeleteEffect[]>;
  /** Writes one batch of the rows of a file, all or none. */
  import: Signature<{ creates: readonly ImportedRow[]; updates?: readonly (ImportedRow & WithId)[] }, ImportResult>;

  /** Steps from a record to its related records, and gives the `scope` for an operation on those. */
  follow: Signature<WithId & { relation: string }, ResourceScope>;
  /** Gives the id of the record that a to-one relation led to, unless the input names it. */
  identify: Signature<Partial<WithId>, unknown>;
  /** Links records to a relation, and gives the record that has the relation. */
  attach: Signature<SingleWrite & WithId & WithIds & { relation: string }, OutputRecord>;
  detach: Operations['attach'];
  /** Takes a record out of the many-to-many relation that led to it, and gives that record. */
  unlink: Operations['delete'];
}

export type OperationName = keyof Operations;
export type OperationInput<K extends OperationName> = Operations[K]['input'];
export type OperationResult<K extends OperationName> = Operations[K]['result'];

/** What an operation is to be run on. */
export interface OperationTarget<K extends OperationName = OperationName> {
  readonly resource: Resource;
  readonly operation: K;
  /** Narrows the resource to some of its rows, such as those that `follow` led to. */
  readonly scope?: ResourceScope;
  /** For the operation `action`: one of `resource.actions`. */
  readonly action?: ResourceAction;
}

export interface OperationRequest<K extends OperationName = OperationName> extends OperationTarget<K> {
  readonly input: InputSource<K>;
  /** Runs a write with its hooks, gives its result, and undoes it. An action is only checked, and gives nothing. */
  readonly dryRun?: boolean;
  readonly metadata?: RequestMetadata;
}

/**
 * An input, or a function that parses it. The function runs only once the caller is admitted, so a caller who is
 * refused learns nothing of the resource from a parsing error.
 */
export type InputSource<K extends OperationName> =
  OperationInput<K> | (() => OperationInput<K> | Promise<OperationInput<K>>);

/**
 * A transport's own check of the present state, which throws to refuse. `current` reads that state as the caller would.
 * An update, a delete or an action runs it once the record is locked and the caller is allowed.
 */
export type Precondition<T = OutputRecord> = (current: () => Promise<T>) => Promise<void>;

/** The same for a record, whose version takes in its nested `children`. */
export type RecordCheck = (
  current: () => Promise<OutputRecord>,
  children: () => Promise<OutputRecord | undefined>,
) => Promise<void>;

/** What a create does when a unique key finds an existing record. */
export interface Conflict {
  onConflict: 'ignore' | 'update';
  /** The names of a unique key's fields. The primary key by default. */
  key?: readonly string[];
}

export interface Upserted {
  record: OutputRecord;
  created: boolean;
}

/** Where a page is in its list. */
export interface ListMeta {
  page?: number;
  pageSize?: number;
  cursor?: { next: string | null; prev: string | null };
  /** Set when `total` is an estimate. */
  estimated?: boolean;
}

export interface ListResult extends OutputList {
  meta: ListMeta;
  /** @internal Only if the query asks for `rowCursors`. */
  cursorOf?: (id: unknown) => string | undefined;
}

export interface ExportResult {
  /** The resolved query, which tells the columns. */
  query: Query;
  first: OutputRecord[];
  /** It may hold a transaction until it ends or is returned, so read it at once, and not at a client's pace. */
  rest: AsyncGenerator<OutputRecord[], void>;
}

export interface BatchResult {
  records: OutputRecord[];
  /** The items that failed in a batch that is not atomic. `path` is the index of the item. */
  failures: { path: string; error: KnownError }[];
}

export interface ImportResult {
  /** The id of each new record. */
  created: Id[];
  /** For each update, whether it changed anything. */
  changed: boolean[];
}

interface ImportedRow {
  body: unknown;
  /** Starts the paths of its errors. */
  path: string;
}

interface Signature<Input, Result> {
  input: Input;
  result: Result;
}

interface WithQuery {
  /** For a write, the includes and fields of its answer. */
  query?: QueryInput;
}

interface WithId {
  id: unknown;
}

interface WithIds {
  ids: readonly unknown[];
}

interface WithConflict {
  conflict?: Conflict;
}

interface Replaceable {
  /** Resets what the data leaves out. */
  replacing?: boolean;
}

export interface WriteOptions extends WithQuery {
  /** Answers only `{id}`, which spares reading the records back. */
  quiet?: boolean;
  /** For a write of one record. It runs in the write's transaction, and `current` reads the record as `read` would. */
  afterWrite?: RecordCheck;
}

export interface SingleWrite extends WriteOptions {
  precondition?: RecordCheck;
  /** Starts the paths of field errors, where the write is one of several. */
  path?: string;
}

export interface BatchWrite extends WriteOptions {
  /** `false` lets each item succeed or fail by itself. */
  atomic?: boolean;
}
