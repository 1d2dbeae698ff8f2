/** What a database lacks, in words such as `table post`. */
export interface Missing {
  /** What the app cannot run without. */
  needed: string[];
  /** A sentence for each missing column, which names its property and the column that may have been meant. */
  mappings?: string[];
  indexes: string[];
  /** Adds all of it, and touches nothing that is there. */
  add(): Promise<void>;
}
