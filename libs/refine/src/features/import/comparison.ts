import type { OutputRecord } from '../../contract/hooks.js';
import type { Id } from '../../contract/values.js';
import type { Unwritten } from './entries.js';
import { type Fault, type ImportContext, type Item, RefusedRows, type Written } from './import-context.js';
import { namesToCompare, oldValues } from './preview.js';
import { numbersInText, retypedIn } from './retyped-text.js';
import { shownRecords } from './shown-values.js';
import { differenceOf, differs } from './unwritten.js';

/** What a row says of its record, besides what it writes. */
export interface Expectation {
  readonly item: Item;
  /** The record that the row updates. */
  readonly id?: Id;
  /** Values that must be those of the record before the write, or after it. */
  readonly unwritten: readonly Unwritten[];
  /** Refuses the row, if it changes anything. */
  readonly staleness?: Fault;
}

/** Compares rows with their records, as the caller is shown those before and after a write. */
export class Comparison {
  private constructor(
    private readonly context: ImportContext,
    private readonly rows: readonly Expectation[],
    private readonly wantsOld: boolean,
    private readonly names: ReadonlySet<string>,
    private readonly before: ReadonlyMap<string, OutputRecord>,
  ) {}

  /** Refuses text that a spreadsheet has rewritten. `wantsOld` also asks for the values that updates replace. */
  static async begin(context: ImportContext, rows: readonly Expectation[], wantsOld: boolean): Promise<Comparison> {
    const stored = rows.filter(
      ({ id, item, unwritten }) =>
        id !== undefined && (wantsOld || unwritten.length > 0 || numbersInText(context, item).length > 0),
    );
    const names = new Set([
      ...rows.flatMap(({ unwritten }) => unwritten.map(({ destination }) => destination.name)),
      ...stored.flatMap(({ item }) => numbersInText(context, item)),
      ...(wantsOld ? stored.flatMap(({ item }) => namesToCompare(context, item)) : []),
    ]);
    const ids = stored.map(({ id }) => id!);
    const before = await shownRecords(context, ids, names);
    RefusedRows.throwIfAny(stored.flatMap(({ id, item }) => retypedIn(context, item, before.get(String(id)))));
    return new Comparison(context, rows, wantsOld, names, before);
  }

  /** For a store that cannot undo a write, and so must not be given one that may be refused afterwards. */
  refuseBeforehand(): void {
    const faultsOf = (row: Expectation): Fault[] =>
      row.staleness ? [row.staleness] : this.#faultsIn(row, row.unwritten, this.before.get(String(row.id)));
    RefusedRows.throwIfAny(this.rows.filter(({ id }) => id !== undefined).flatMap(faultsOf));
  }

  /** Takes the result of each row, and refuses those that the write has not borne out. */
  async end(results: readonly Written[]): Promise<Written[]> {
    const { context, rows, before } = this;
    const doubted = rows.map(({ id, unwritten }) =>
      unwritten.filter((cell) => id === undefined || differs(context.resource, cell, before.get(String(id)))),
    );
    const showsOld = ({ outcome }: Written): boolean => this.wantsOld && outcome === 'updated';
    const ids = results.flatMap((result, at) => (doubted[at]!.length > 0 || showsOld(result) ? result.id : []));
    const after = await shownRecords(context, ids, this.names);
    const faultsOf = ({ id, outcome }: Written, at: number): Fault[] => {
      const row = rows[at]!;
      if (row.staleness && outcome === 'updated') return [row.staleness];
      return this.#faultsIn(row, doubted[at]!, after.get(String(id)));
    };
    RefusedRows.throwIfAny(results.flatMap(faultsOf));
    return results.map((result, at) => {
      if (!showsOld(result)) return result;
      const key = String(result.id);
      return { ...result, old: oldValues(context, rows[at]!.item, before.get(key), after.get(key)) };
    });
  }

  #faultsIn({ item }: Expectation, cells: readonly Unwritten[], record: unknown): Fault[] {
    const { resource } = this.context;
    return cells
      .filter((cell) => differs(resource, cell, record))
      .map((cell) => differenceOf(resource, item, cell, record));
  }
}
