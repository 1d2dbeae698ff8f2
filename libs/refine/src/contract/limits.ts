/** What one request may ask for. A refusal names the limit that it met. */
export interface Limits {
  /** Rows on one page. */
  pageSize: number;
  /** Rows in an answer that is not paged. */
  unpagedRows: number;
  /** Rows in one answer, includes counted. */
  answerRows: number;
  /** Bytes in one answer, and in the records that a write has to read. */
  answerBytes: number;
  /** Items in one batch. */
  batchItems: number;
  /** Records and links in one body, nested ones counted. */
  bodyRecords: number;
  /** Rows that one delete removes or changes, besides those that it names. */
  cascadeRows: number;
  /** Values in one list, such as that of `in`. */
  listValues: number;
  /** Conditions in one query. */
  conditions: number;
  /** Groups inside groups in a filter. */
  filterDepth: number;
  /** Relations in one path. */
  relationDepth: number;
  /** The `depth` of a tree. */
  treeDepth: number;
  /** Bytes in a body. */
  bodyBytes: number;
  /** Values in a body, at any depth. */
  bodyValues: number;
  /** Keys in one object of a body. */
  objectKeys: number;
  /** Objects and arrays inside each other in a body. */
  bodyDepth: number;
  /** Bytes in an imported file, and in what it unpacks to. */
  importBytes: number;
  /** Rows in an xlsx export. */
  xlsxRows: number;
  /** Bytes in an uploaded file. */
  uploadBytes: number;
  /** Milliseconds for one read statement. */
  statementMs: number;
}

const MiB = 1024 * 1024;

export const DEFAULT_LIMITS: Readonly<Limits> = {
  pageSize: 1_000,
  unpagedRows: 10_000,
  answerRows: 50_000,
  answerBytes: 32 * MiB,
  batchItems: 5_000,
  bodyRecords: 50_000,
  cascadeRows: 50_000,
  listValues: 1_000,
  conditions: 200,
  filterDepth: 10,
  relationDepth: 5,
  treeDepth: 99,
  bodyBytes: 10 * MiB,
  bodyValues: 500_000,
  objectKeys: 50_000,
  bodyDepth: 64,
  importBytes: 50 * MiB,
  xlsxRows: 1_048_575,
  uploadBytes: 100 * MiB,
  statementMs: 30_000,
};
