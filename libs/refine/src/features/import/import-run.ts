import { isRefusal, type KnownError, RefineException } from '../../contract/errors.js';
import { cloneValue } from '../../contract/json-number.js';
import type { Resource } from '../../contract/resource.js';
import { type Conflict, type OperationInput, settle, type Unit } from '../core-api.js';
import { type Contents, type Entry, previewOf, type RowError } from './entries.js';
import { submissionsOf } from './lookups.js';

const BATCH_ROWS = 1_000;
const PREVIEW_ROWS = 20;
const MOST_ERRORS = 1_000;
const UNDO = new Error('The import is to be undone');

export interface ImportOptions {
  atomic: boolean;
  dryRun: boolean;
  conflict?: Conflict;
}

/** Writes a file's entries batch by batch, through the same operations as any other write. */
export class ImportRun {
  readonly errors: RowError[] = [];
  readonly preview: unknown[] = [];
  succeeded = 0;
  failed = 0;
  /** Set when there were more errors than are kept. */
  truncated = false;

  constructor(
    private readonly unit: Unit,
    private readonly resource: Resource,
    private readonly options: ImportOptions,
  ) {}

  /** Writing nothing still refuses a caller or a `key` that no row could make right. */
  async check(): Promise<void> {
    const { resource } = this;
    const { atomic, dryRun } = this.options;
    await this.#write([]);
    if ((atomic || dryRun) && !this.unit.call.storage.canUndo(resource)) {
      const problem = `The store of ${resource.name} cannot undo a write`;
      throw new RefineException('unsupported', `${problem}, so an import needs atomic=false and cannot be a dry run`);
    }
  }

  /** `isAbandoned` tells when the client has left, after which nothing more is written. */
  async run(contents: Contents, isAbandoned: () => boolean): Promise<void> {
    const { atomic, dryRun } = this.options;
    if (contents.errors.length > 0) {
      this.#record(contents.errors);
      this.failed = contents.total;
      return;
    }
    if (!atomic && !dryRun) return this.#writeAll(contents, isAbandoned);
    try {
      await this.unit.call.storage.transaction(this.resource, async () => {
        await this.#writeAll(contents, isAbandoned);
        if (dryRun || this.failed > 0) throw UNDO;
      });
    } catch (error) {
      if (error !== UNDO) throw error;
    }
  }

  async #writeAll(contents: Contents, isAbandoned: () => boolean): Promise<void> {
    const size = Math.min(BATCH_ROWS, this.resource.limits.batchItems);
    const batch: Entry[] = [];
    for await (const entry of contents.entries()) {
      if (this.options.dryRun && this.preview.length < PREVIEW_ROWS) this.preview.push(cloneValue(previewOf(entry)));
      if (batch.push(entry) < size) continue;
      if (isAbandoned()) throw new RefineException('invalid_body', 'The client left before the import was done');
      await this.#writeBatch(batch.splice(0), contents);
      // Nothing will be stored, and no more errors would be told.
      if (this.options.atomic && this.truncated) return;
    }
    await this.#writeBatch(batch, contents);
  }

  async #writeBatch(batch: readonly Entry[], contents: Contents): Promise<void> {
    const understood = batch.filter(({ errors }) => errors.length === 0);
    const write = (some: readonly Entry[]): Promise<unknown[]> => this.#write(some);
    // Hooks see whole batches for as long as an atomic import goes well.
    const passed = this.options.atomic && (await write(understood).then(Boolean, throwUnlessRefusal));
    const outcomes = passed ? [] : await settle(this.resource, understood, write);
    const refusals = new Map(outcomes.map(({ error }, index) => [understood[index], error]));
    for (const entry of batch) {
      const refusal = refusals.get(entry);
      if (refusal && this.options.atomic) throwUnlessRefusal(refusal);
      const errors = refusal ? errorsIn(refusal, entry.row, contents) : entry.errors;
      if (errors.length > 0) this.failed++;
      else this.succeeded++;
      this.#record(errors);
    }
  }

  #write(entries: readonly Entry[]): Promise<unknown[]> {
    const { unit, resource } = this;
    const { conflict } = this.options;
    const input = async (): Promise<OperationInput<'import'>> => ({
      rows: await submissionsOf(unit.call, entries),
      conflict,
    });
    return unit.execute({ resource, operation: 'import', input });
  }

  #record(errors: readonly RowError[]): void {
    const room = MOST_ERRORS - this.errors.length;
    this.errors.push(...errors.slice(0, room));
    this.truncated ||= errors.length > room;
  }
}

/** A failure of the server is not the file's. */
function throwUnlessRefusal(error: unknown): false {
  if (isRefusal(error)) return false;
  throw error;
}

function errorsIn(refusal: KnownError, row: number, contents: Contents): RowError[] {
  const errors = Object.entries((refusal instanceof RefineException && refusal.errors) || {}).flatMap(
    ([at, reasons]) => {
      const path = at.replace(new RegExp(`^${row}(\\.|$)`), '');
      return reasons.map((message) => ({ row, column: path ? contents.columnAt(path) : null, message }));
    },
  );
  return errors.length > 0 ? errors : [{ row, column: null, message: refusal.message }];
}
