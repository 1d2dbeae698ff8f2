import type { Field, Relation } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';

/** One thing that is wrong with a file. */
export interface RowError {
  /** As a spreadsheet numbers it. */
  row: number;
  /** As the file names it. Null when the row is wrong as a whole. */
  column: string | null;
  message: string;
}

/** Related records that are named by a unique field. */
export interface Lookup {
  readonly relation: Relation;
  readonly field: Field;
  readonly values: readonly unknown[];
}

/** One record of a file. */
export interface Entry {
  readonly row: number;
  readonly body: unknown;
  readonly lookups: Lookup[];
  /** What kept it from being understood. */
  readonly errors: RowError[];
}

/** A file that has been read through once, and found whole. */
export interface Contents {
  readonly total: number;
  /** What is wrong with the header, and so with every row. */
  readonly errors: RowError[];
  /** Columns that are known and not written. */
  readonly ignoredColumns: string[];
  entries(): AsyncIterable<Entry>;
  /** The file's name for the column behind a path in a body. */
  columnAt(path: string): string;
}

/** An entry as it was understood, before any record is looked up. */
export function previewOf({ body, lookups }: Entry): unknown {
  if (lookups.length === 0) return body;
  const named = lookups.map(({ relation, field, values }) => {
    const records = values.map((value) => ({ [field.name]: value }));
    return [relation.name, relation.toMany ? records : records[0]] as const;
  });
  return { ...(body as Row), ...Object.fromEntries(named) };
}
