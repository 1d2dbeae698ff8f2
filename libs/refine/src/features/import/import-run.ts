import { isRefusal, type KnownError, RefineException } from '../../contract/errors.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import type { KeyedResource, Member } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { findByKey, isConflict, restartOnConflict, scopeOf, settle, type Unit } from '../core-api.js';
import type { RowError } from './entries.js';
import { FileLinks } from './file-links.js';
import {
  type ImportContext,
  type ImportOptions,
  type Item,
  matchesRecords,
  RefusedRows,
  type RowResult,
  updatesRecords,
} from './import-context.js';
import { Report } from './import-report.js';
import { RowWriter } from './row-writer.js';
import type { Progress } from './running-imports.js';
import { stepsOf } from './write-order.js';

const UNDO = new Error('The import is to be undone');

type Results = Map<Item, RowResult>;

/** Refuses a caller or options that no file could make right. */
export async function checkImport(unit: Unit, resource: KeyedResource, options: ImportOptions): Promise<void> {
  const input = { creates: [], updates: updatesRecords(options) ? [] : undefined };
  await unit.execute({ resource, operation: 'import', input });
  await findByKey(unit.call, scopeOf(resource), [], { names: options.key });
  if ((options.atomic || options.dryRun) && !unit.call.storage.canUndo(resource)) {
    const problem = `The store of ${resource.name} cannot undo a write`;
    throw new RefineException('unsupported', `${problem}, so an import needs atomic=false and cannot be a dry run`);
  }
}

/** Writes a file's entries batch by batch, through the same operations as any other write. */
export class ImportRun {
  #report: Report;

  constructor(
    private readonly context: ImportContext,
    private readonly progress: Progress,
  ) {
    this.#report = new Report(context);
  }

  async run(): Promise<Report> {
    const { unit, resource, options, contents } = this.context;
    const report = this.#report;
    this.progress.total = contents.total;
    if (report.hasErrors) return report;
    const { atomic, dryRun } = options;
    if (!atomic && !dryRun && !this.progress.isCancellable) return this.#writeAll().then(() => report);
    let attempts = 0;
    const attempt = (): Promise<void> => {
      if (attempts++ > 0) [this.#report, this.progress.done] = [new Report(this.context), 0];
      return unit.call.storage[dryRun ? 'dryRun' : 'transaction'](resource, async () => {
        await this.#writeAll();
        this.progress.throwIfStopped();
        if (atomic && this.#report.hasErrors) throw UNDO;
      });
    };
    try {
      await (matchesRecords(options) ? restartOnConflict(unit.call, resource, attempt) : attempt());
    } catch (error) {
      if (error !== UNDO) throw error;
    }
    return this.#report;
  }

  async #writeAll(): Promise<void> {
    const { context, progress } = this;
    const report = this.#report;
    const links = await FileLinks.survey(context);
    const writer = new RowWriter(context, links, () => report.previews('updated'));
    for await (const { items, isCycle } of stepsOf(context, links)) {
      if (isOverdue()) await nextTurn();
      progress.throwIfStopped();
      const results = await (isCycle ? this.#writeCycle(writer, items) : this.#writeBatch(writer, items));
      for (const item of items.filter((each) => results.has(each))) {
        links?.record(item, results.get(item)!);
        report.add(item, results.get(item)!, links);
        progress.done++;
      }
      // Nothing will be stored, and no more errors would be told.
      if (context.options.atomic && report.truncated) return;
    }
  }

  async #writeBatch(writer: RowWriter, items: readonly Item[]): Promise<Results> {
    const { resource, options } = this.context;
    const results: Results = new Map();
    for (const item of items) if (item.errors.length > 0) results.set(item, refused(item.errors));
    const open = (some: readonly Item[]): Item[] => some.filter((item) => !results.has(item));
    const write = async (some: readonly Item[]): Promise<Item[]> => {
      const left = open(some);
      if (left.length === 0) return [...some];
      if (isOverdue()) await nextTurn();
      this.progress.throwIfStopped();
      try {
        (await writer.write(left)).forEach((result, at) => results.set(left[at]!, result));
      } catch (error) {
        // Rows that are wrong in any company are refused at once, which spares halving the batch down to each.
        for (const [item, errors] of this.#errorsIn(error, left, true)) results.set(item, refused(errors));
        if (open(left).length > 0) throw error;
      }
      return [...some];
    };
    // Hooks see whole batches for as long as an atomic import goes well.
    if (options.atomic) await write(items).catch(throwUnlessRefusal);
    const rest = open(items);
    const outcomes = await settle(resource, rest, write);
    if (open(rest).length > 0) this.progress.throwIfStopped();
    outcomes.forEach(({ error }, at) => {
      if (!error || results.has(rest[at]!)) return;
      if (options.atomic) throwUnlessRefusal(error);
      // It is not the row's fault, and only the whole transaction can start again.
      if (isConflict(error) && this.context.unit.call.storage.transactions.active) throw error;
      results.set(rest[at]!, this.#refusedFor(error, rest[at]!));
    });
    return results;
  }

  /** If some rows of a cycle are refused, only those have a result. The others are then tried as any row is. */
  async #writeCycle(writer: RowWriter, items: readonly Item[]): Promise<Results> {
    const unread = items.filter(({ errors }) => errors.length > 0);
    if (unread.length > 0) return new Map(unread.map((item) => [item, refused(item.errors)]));
    try {
      return new Map((await writer.writeCycle(items)).map((result, at) => [items[at]!, result]));
    } catch (error) {
      throwUnlessRefusal(error);
      const named = this.#errorsIn(error, items);
      const wrong = named.size > 0 ? [...named.keys()] : items;
      return new Map(
        wrong.map((item) => [
          item,
          named.has(item) ? refused(named.get(item)!) : refusedWhole(item, error as KnownError),
        ]),
      );
    }
  }

  #refusedFor(error: KnownError, item: Item): RowResult {
    const errors = this.#errorsIn(error, [item]).get(item);
    return errors ? refused(errors) : refusedWhole(item, error);
  }

  /** The errors by row. `onlyCertain` leaves out the rows whose faults may be due to other rows. */
  #errorsIn(error: unknown, items: readonly Item[], onlyCertain = false): Map<Item, RowError[]> {
    const { resource, contents, destinations } = this.context;
    const byIndex = error instanceof RefusedRows ? error.byIndex : new Map<number, RowError[]>();
    const certain = new Set(byIndex.keys());
    const named = new Map(items.map((item) => [String(item.index), item]));
    for (const [at, reasons] of Object.entries((error instanceof RefineException && error.errors) || {})) {
      const steps = at.split('.');
      const item = named.has(steps[0]!) ? named.get(steps.shift()!) : items.length === 1 ? items[0] : undefined;
      if (!item) continue;
      const column = steps.length > 0 ? contents.columnAt(steps.join('.')) : null;
      remember(byIndex, item.index, () => []).push(...reasons.map((message) => ({ row: item.row, column, message })));
      if (standsAlone(resource, destinations.named(steps[0] ?? '')?.member)) certain.add(item.index);
    }
    const wrong = items.filter(({ index }) => (onlyCertain ? certain : byIndex).has(index));
    return new Map(wrong.map((item) => [item, byIndex.get(item.index)!]));
  }
}

/** Whether a member's fault is its row's alone. Other rows may create what a link names, or fill a parent's bounds. */
function standsAlone({ relations }: KeyedResource, member: Member | undefined): boolean {
  if (member?.kind !== 'relation') return member !== undefined;
  return member.owning && !relations.some(({ nested, target }) => nested && target === member.target);
}

function refused(errors: RowError[]): RowResult {
  return { outcome: 'refused', errors };
}

function refusedWhole({ row }: Item, { message }: KnownError): RowResult {
  return refused([{ row, column: null, message }]);
}

/** A failure of the server is not the file's. */
function throwUnlessRefusal(error: unknown): void {
  if (!isRefusal(error)) throw error;
}
