import type { SortKey } from './paths.js';
import type { At } from './resource-types.js';
import type { Named } from './selected.js';
import type { Where } from './where.js';

/** What every call takes. */
export interface RequestOptions {
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** What every read of records by id takes. */
export interface ReadOptions<R> extends RequestOptions {
  /** Named filters, or the parameters of each by name: `{ popular: { least: 50 } }`. */
  scopes?: Named<At<R, 'scopes'>>;
  /** Reaches the trash. */
  deleted?: 'restore' extends At<R, 'operations'> ? 'include' | 'only' : never;
}

/** What chooses the records of a list, a count or an aggregate. */
export interface FilterOptions<R> extends ReadOptions<R> {
  where?: Where<R>;
  /** Words to search for. */
  q?: string;
  /** The zone in which a bare date is a day, such as `Europe/Paris`. */
  tz?: string;
}

/** `FilterOptions`, and the order. */
export interface SortedOptions<R, S> extends FilterOptions<R> {
  /** Paths, with `-` in front for descending. */
  sort?: SortKey<R, S> | readonly SortKey<R, S>[];
}

/** How a list is counted. */
export type TotalKind = 'exact' | 'estimate' | 'none';

/** Which page of a list. */
export interface PageOptions<Total> {
  /** From 1. */
  page?: number;
  pageSize?: number;
  /** An empty text for the first page, and then the `next` or `prev` of a page's `meta.cursor`. */
  cursor?: string;
  /** `false` gives every record. */
  pagination?: false;
  total?: Total;
}

/** One page of a list. */
export interface Page<Item, Total = 'exact'> {
  data: Item[];
  total: Total extends 'none' ? undefined : number;
  meta: {
    page?: number;
    pageSize?: number;
    estimated?: boolean;
    cursor?: { next: string | null; prev: string | null };
  };
}

/** How `iterate` reads its pages. */
export interface IterateOptions {
  pageSize?: number;
  /** `false` pages by number, for a sort that cannot have a cursor. */
  cursor?: false;
}

/** Makes a create first look for the record. */
export interface UpsertOptions<R> extends RequestOptions {
  onConflict?: 'ignore' | 'update';
  /** The unique fields to look by. The primary key by default. */
  key?: readonly (keyof At<R, 'create'> & string)[];
}

/** What a delete takes. */
export interface DeleteOptions<R> extends RequestOptions {
  /** Deletes for good, rather than moving to the trash. */
  purge?: 'purge' extends At<R, 'operations'> ? boolean : never;
}

/** What a batch takes. */
export interface BatchOptions extends RequestOptions {
  /** `false` lets each item succeed or fail alone. */
  atomic?: boolean;
}

/** The answer of a batch. */
export interface Batch<Item> {
  /** The items that succeeded. */
  data: Item[];
  summary: { total: number; succeeded: number; failed: number };
  /** With `atomic: false`, the refusals by the index of their item. */
  errors?: Record<string, { statusCode: number; code?: string; message: string; errors?: Record<string, string[]> }>;
}

/** The formats of an export or an import. */
export type FileFormat = 'csv' | 'xlsx' | 'json' | 'ndjson';

/** The parameters of `POST /R/import`. */
export interface ImportOptions<R> extends RequestOptions {
  dryRun?: boolean;
  atomic?: boolean;
  onConflict?: 'update' | 'overwrite' | 'ignore' | 'copy';
  key?: UpsertOptions<R>['key'];
  format?: FileFormat;
  locale?: string;
  tz?: string;
  /** Each is `Header:field`. */
  columns?: readonly string[];
  encoding?: string;
  decimal?: 'point' | 'comma';
  dateOrder?: 'dmy' | 'mdy' | 'ymd';
  totals?: 'skip' | 'keep';
  sheet?: string;
  refusedRows?: boolean;
  importId?: string;
}

/** A change to some records of one resource. */
export interface Change<Id> {
  /** `reconnected` follows a lost connection, during which anything may have changed. */
  type: 'created' | 'updated' | 'deleted' | 'reconnected';
  /** Empty when any record may have come or gone. */
  ids: Id[];
  date: Date;
}
