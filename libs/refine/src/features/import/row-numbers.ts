import { type SheetRow, textIn } from './sheet.js';

/** Watches the columns with no header before the first that has one, for those that only count the rows. */
export class RowNumbers {
  readonly #columns = new Map<number, { last?: number; brokenAt?: number }>();

  constructor(private readonly firstNamed: number) {}

  add({ number: row, cells }: SheetRow): void {
    cells.slice(0, this.firstNamed).forEach((cell, index) => {
      const text = textIn(cell);
      if (!text) return;
      const column = this.#columns.get(index) ?? {};
      const count = /^\d+\.?$/.test(text) ? parseInt(text) : NaN;
      const follows = column.last === undefined ? count <= 1 || count === row : count === column.last + 1;
      this.#columns.set(index, { last: count, brokenAt: column.brokenAt ?? (follows ? undefined : row) });
    });
  }

  /** The indexes of those that count up to `end`, the first row that is no record. */
  countingUntil(end: number): number[] {
    return [...this.#columns].filter(([, { brokenAt = Infinity }]) => brokenAt >= end).map(([index]) => index);
  }
}
