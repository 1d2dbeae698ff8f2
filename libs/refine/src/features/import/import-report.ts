import type { ImportOutcome, ImportPreviewRow, ImportReport, ImportSummary } from '#wire';
import { RefineException, sentenceOf } from '../../contract/errors.js';
import type { RowError } from './entries.js';
import type { FileLinks } from './file-links.js';
import type { ImportContext, Item, RowResult } from './import-context.js';
import { previewOf } from './preview.js';
import { RefusedFile } from './refused-file.js';

/** Of each outcome, so that the few changed rows of a long file are among them. */
const PREVIEW_ROWS = 20;
const MOST_ERRORS = 1_000;
const MOST_IN_MESSAGE = 3;

/** Gathers what became of a file's rows. It keeps a bounded number of them, however long the file is. */
export class Report {
  readonly counts: Record<ImportOutcome, number> = { created: 0, updated: 0, unchanged: 0, skipped: 0, refused: 0 };
  /** Set when there were more errors than are kept. */
  truncated = false;
  readonly #errors: RowError[] = [];
  readonly #preview: ImportPreviewRow[] = [];
  readonly #refusedFile?: RefusedFile;

  constructor(private readonly context: ImportContext) {
    const { errors, total } = context.contents;
    this.#addErrors(errors);
    if (errors.length > 0) this.counts.refused = total;
    else if (context.options.refusedRows) this.#refusedFile = new RefusedFile(context);
  }

  get hasErrors(): boolean {
    return this.#errors.length > 0;
  }

  previews(outcome: ImportOutcome): boolean {
    return this.context.options.dryRun && this.counts[outcome] < PREVIEW_ROWS;
  }

  add(item: Item, result: RowResult, links?: FileLinks): void {
    if (this.previews(result.outcome)) this.#preview.push(previewOf(this.context, item, result));
    this.counts[result.outcome]++;
    if (result.outcome !== 'refused') return;
    this.#addErrors(result.errors);
    this.#refusedFile?.add(item, result.errors, links?.linksForResending(item) ?? {});
  }

  toBody(): ImportReport {
    const preview = this.context.options.dryRun && { preview: this.#preview.sort((a, b) => a._row - b._row) };
    return { summary: this.#summary(), errors: this.#sortedErrors(), ...preview, ...this.#notes() };
  }

  /** For an import that has stored nothing. */
  toRefusal(): RefineException {
    const rows = this.#sortedErrors();
    const told = rows
      .slice(0, MOST_IN_MESSAGE)
      .map(({ row, column, message }) =>
        column === null ? sentenceOf(`Row ${row}`, message) : `Row ${row}: ${sentenceOf(column, message)}`,
      );
    const more = rows.length > told.length ? `; and ${rows.length - told.length} more` : '';
    const refusal = new RefineException('validation_failed', `Nothing was imported. ${told.join('; ')}${more}`);
    const summary = { ...this.#summary(), succeeded: 0, created: 0, updated: 0 };
    Object.assign(refusal.getResponse(), { summary, ...this.#notes(), rows });
    return refusal;
  }

  #summary(): ImportSummary {
    const { total, skippedRows = [] } = this.context.contents;
    const counts = { ...this.counts, skipped: this.counts.skipped + skippedRows.length };
    const succeeded = counts.created + counts.updated + counts.unchanged + counts.skipped;
    return { total: total + skippedRows.length, succeeded, failed: counts.refused, ...counts };
  }

  #notes(): Partial<ImportReport> {
    const { ignoredColumns, skippedRows, sheet, skippedSheets } = this.context.contents;
    const { truncated } = this;
    const notes = {
      ignoredColumns,
      skippedRows,
      sheet,
      skippedSheets,
      refusedRows: this.#refusedFile?.file,
      truncated,
    };
    return Object.fromEntries(Object.entries(notes).filter(([, note]) => (Array.isArray(note) ? note.length : note)));
  }

  /** A row that refers to a later one is written after it. */
  #sortedErrors(): RowError[] {
    return this.#errors.sort((a, b) => a.row - b.row);
  }

  #addErrors(errors: readonly RowError[]): void {
    const room = MOST_ERRORS - this.#errors.length;
    this.#errors.push(...errors.slice(0, room));
    this.truncated ||= errors.length > room;
  }
}
