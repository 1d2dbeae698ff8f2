/** What an import does with a row. */
export type ImportOutcome = 'created' | 'updated' | 'unchanged' | 'skipped' | 'refused';

/** A refusal that one parameter settles. */
export interface ImportQuestion {
  parameter: 'encoding' | 'sheet' | 'decimal' | 'dateOrder' | 'locale' | 'tz' | 'totals' | 'columns' | 'onConflict';
  /** The values to try, each with what it would make of the file. Empty where the parameter is free text. */
  choices: { value: string; preview?: string }[];
}

/** One thing that is wrong with a file. */
export interface ImportError {
  /** As a spreadsheet numbers it. */
  row: number;
  /** As the file names it. Null when the row is wrong as a whole. */
  column: string | null;
  message: string;
  question?: ImportQuestion;
}

/** How many rows had each outcome. `failed` are those refused, and `succeeded` all the others. */
export type ImportSummary = Record<ImportOutcome | 'total' | 'succeeded' | 'failed', number>;

/** A row's values as they were understood, and what becomes of it. */
export interface ImportPreviewRow {
  [name: string]: unknown;
  _row: number;
  _outcome: ImportOutcome;
  /** The stored values that an update replaces. */
  _old?: Record<string, unknown>;
}

/** The answer of `POST /R/import`. */
export interface ImportReport {
  summary: ImportSummary;
  errors: ImportError[];
  /** Only in a dry run. */
  preview?: ImportPreviewRow[];
  /** Columns that are not written. */
  ignoredColumns?: string[];
  /** Rows that are not records, such as totals. */
  skippedRows?: { row: number; reason: string }[];
  /** The sheet that was read. */
  sheet?: string;
  /** The other sheets that hold anything. */
  skippedSheets?: string[];
  /** With `refusedRows=true`: those rows and their reasons, as the text of a file that can be imported. */
  refusedRows?: { format: 'csv' | 'ndjson'; text: string; rows: number };
  /** Set when there are more errors than are listed. */
  truncated?: boolean;
}

/** The answer of `GET /_imports/:id`. */
export interface ImportProgress {
  /** Whether this instance of the server is running it. */
  running: boolean;
  done: number;
  /** Zero until the file has been read through. */
  total: number;
}
