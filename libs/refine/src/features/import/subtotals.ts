import type { Column } from './entry-reader.js';
import { Sums, type ValuedRow } from './sums.js';

/** Finds the rows that each sum the group above them. One such row is often chance, so they count only together. */
export class Subtotals {
  #group: Sums;
  readonly #ofGroups: Sums;
  readonly #candidates: number[] = [];
  #allHaveGaps = true;
  #confirmed: number[] = [];

  constructor(private readonly columns: readonly Column[]) {
    this.#group = new Sums(columns);
    this.#ofGroups = new Sums(columns);
  }

  add(row: ValuedRow): void {
    if (this.#endsSeveralGroups && this.#ofGroups.areIn(row)) this.#confirmed = [...this.#candidates, row.number];
    else if (this.#group.areIn(row)) {
      this.#candidates.push(row.number);
      this.#allHaveGaps &&= this.#group.hasGapIn(row);
      this.#ofGroups.add(row);
      this.#group = new Sums(this.columns);
    } else if (row.values.some((worths) => worths.length > 0)) this.#group.add(row);
  }

  /** Those that a grand total sums, with that total. Failing one, they must end the table and look like no record. */
  get rows(): readonly number[] {
    if (this.#confirmed.length > 0) return this.#confirmed;
    return this.#endsSeveralGroups && this.#allHaveGaps ? this.#candidates : [];
  }

  get #endsSeveralGroups(): boolean {
    return this.#candidates.length > 1 && this.#group.rows === 0;
  }
}
