/**
 * A query as it was asked: names not yet resolved, values not yet converted. Every spelling is translated into this.
 * `source` is the parameter that an error should name.
 */
export interface QueryInput {
  /** Combined with AND. */
  filters: FilterInput[];
  search?: string;
  scopes: { name: string; params: Record<string, unknown> }[];
  preloads: { name: string; value?: unknown }[];
  sort: SortInput[];
  /** Shows the page's rows last to first. */
  reversed?: boolean;
  /** Starts at 1. */
  page?: number;
  offset?: number;
  /** The page size. 0 asks for no rows. */
  limit?: number;
  /** Asks for every row. */
  unpaged?: boolean;
  /** Empty for the first page. */
  cursor?: string;
  /** Reads the page before the cursor, or the last page, whichever way the cursor points. */
  backwards?: boolean;
  /** Asks for the cursor of each record, as Relay's edges have. */
  rowCursors?: boolean;
  total?: 'exact' | 'estimate' | 'none';
  includes: IncludeInput[];
  depth?: number;
  /** Dotted paths. */
  fields?: string[];
  deleted?: 'include' | 'only';
  /** Adds `_can` to each record. */
  can?: boolean;
  timeZone?: string;
  /** The name of a declared index. It is checked, and reaches no store. */
  index?: string;
  /** What messages call these, where the caller knows them by other names than REST's. */
  sources?: Readonly<Partial<Record<'search' | 'timeZone' | 'limit' | 'cursor', string>>>;
}

export type FilterInput =
  | { kind: 'and' | 'or'; filters: FilterInput[] }
  | { kind: 'not'; filter: FilterInput }
  | { kind: 'some' | 'none' | 'every'; field: string; filter: FilterInput; source: string }
  | FieldTest;

export interface FieldTest {
  kind: 'test';
  /** A dotted path. */
  field: string;
  operator: string;
  /** An array for the list operators. */
  value: unknown;
  /**
   * How far the value's own type counts. `text` came from a URL, where everything is a string. `strict` is a literal
   * of the expression language, so `'5'` is not a number. By default it is JSON, and strings are converted.
   */
  literal?: 'text' | 'strict';
  /** Drops the test when the value is the `""` or `[]` of a cleared filter control. */
  clearable?: boolean;
  source: string;
}

export interface SortInput {
  /** A dotted path. */
  field: string;
  descending: boolean;
  source: string;
}

/** Several inputs may name one path, and are merged. */
export interface IncludeInput {
  /** A dotted path of relations, or `all`. */
  path: string;
  filters?: FilterInput[];
  sort?: SortInput[];
  limit?: number;
  /** Selects the target's fields, and leaves the parent's alone. */
  fields?: string[];
  source: string;
}

export function emptyQuery(): QueryInput {
  return { filters: [], scopes: [], preloads: [], sort: [], includes: [] };
}
