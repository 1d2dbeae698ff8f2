import type { ImportError } from '#wire';
import type { Field, Relation } from '../../contract/resource.js';
import type { Destination } from './destinations.js';

export type RowError = ImportError;

/** Related records that are named by a unique field. */
export interface Lookup {
  readonly relation: Relation;
  readonly field: Field;
  readonly values: readonly unknown[];
}

/** A cell of a column that is known and not written. */
export interface Unwritten {
  readonly column: string;
  readonly destination: Destination;
  /** Null for an empty cell, and the plain text of one that cannot be read. */
  readonly value: unknown;
}

/** One record of a file. */
export interface Entry {
  readonly row: number;
  readonly body: unknown;
  readonly lookups: Lookup[];
  /** What kept it from being understood. */
  readonly errors: RowError[];
  readonly unwritten?: Unwritten[];
  /** The cells of a table's row, as text that reads the same again. */
  readonly texts?: () => readonly (string | null)[];
}

/** The columns of a file that has them. */
export interface Table {
  readonly titles: readonly string[];
  /** What each stands for, unless it is skipped. */
  readonly destinations: readonly (Destination | undefined)[];
  /** Under it, an entry's `texts` read the same again. */
  readonly delimiter: string;
}

/** A file that has been read through once, and found whole. */
export interface Contents {
  readonly total: number;
  /** What is wrong with the header, and so with every row. */
  readonly errors: RowError[];
  /** Columns that are known and not written. */
  readonly ignoredColumns: string[];
  /** Rows that are not records, such as totals. They are neither in `total` nor among the entries. */
  readonly skippedRows?: { row: number; reason: string }[];
  /** The sheet that was read. */
  readonly sheet?: string;
  /** The other sheets that hold anything. */
  readonly skippedSheets?: string[];
  readonly table?: Table;
  entries(): AsyncIterable<Entry>;
  /** The file's name for the column behind a path in a body. */
  columnAt(path: string): string;
}
