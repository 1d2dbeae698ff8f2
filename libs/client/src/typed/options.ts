import type { SortKey } from './paths.js';
import type { At } from './resource-types.js';
import type { Named } from './selected.js';
import type { Where } from './where.js';

/** What every call takes. */
export interface RequestOptions {
  /** Sent with this request. */
  headers?: Record<string, string>;
  /** Aborts it. */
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
  /** A condition on the filterable fields. */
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
  /** The resource's own by default. */
  pageSize?: number;
  /** An empty text for the first page, and then the `next` or `prev` of a page's `meta.cursor`. */
  cursor?: string;
  /** `false` gives every record. */
  pagination?: false;
  /** `estimate` and `none` spare the database a count. */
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
  /** 200 by default, or the most that the resource allows. */
  pageSize?: number;
  /** `false` pages by number, for a sort that cannot have a cursor. */
  cursor?: false;
}

/** Makes a create first look for the record. */
export interface UpsertOptions<R> extends RequestOptions {
  /** What to do with a record that exists. */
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
  /** Stores nothing, and adds `preview` to the report. */
  dryRun?: boolean;
  /** `false` keeps the sound rows of a file that has bad ones. */
  atomic?: boolean;
  /** What a row does whose record exists. */
  onConflict?: 'update' | 'overwrite' | 'ignore' | 'copy';
  /** The unique fields that find that record. */
  key?: UpsertOptions<R>['key'];
  /** Overrides what the content, the name and the type of the file say. */
  format?: FileFormat;
  /** The language of numbers and dates, such as `de-CH`. */
  locale?: string;
  /** The zone of times, such as `Europe/Zurich`. */
  tz?: string;
  /** Each is `Header:field`. */
  columns?: readonly string[];
  /** The character set, where the file is not UTF-8. */
  encoding?: string;
  /** Settles `1,234`. */
  decimal?: 'point' | 'comma';
  /** Settles `03/04/2026`. */
  dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** Settles rows that may be totals or notes. */
  totals?: 'skip' | 'keep';
  /** Which sheet, when several have a header that fits. */
  sheet?: string;
  /** Adds the refused rows to the report. */
  refusedRows?: boolean;
  /** Names the import, so that it can be followed and cancelled. */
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
