import { convert, Invalid } from '../core-api.js';
import { isNumeric } from '../http-api.js';
import type { Column } from './entry-reader.js';
import { isEmpty, NumberCell, type SheetRow, textIn } from './sheet.js';

/** A sum of fewer numbers, such as 1 + 2, is often met by chance. So is a smaller whole one. */
const PAST_CHANCE = { terms: 3, sum: 25 };

/** A row with what the cell of each column may be worth. */
export interface ValuedRow extends SheetRow {
  readonly values: readonly (readonly number[])[];
}

/** What some rows hold in one column. */
interface Tally {
  readonly column: Column;
  /** One for each decimal mark, as that is settled only once every row has been seen. */
  readonly sums: [number, number];
  /** How many numbers there were, how many of them not zero, and how many cells not empty. */
  numbers: number;
  terms: number;
  filled: number;
  largest: number;
}

/** Adds up rows, and tells whether another row is made of their sums. */
export class Sums {
  rows = 0;
  readonly #tallies: Tally[];

  constructor(columns: readonly Column[]) {
    this.#tallies = columns.map((column) => ({ column, sums: [0, 0], numbers: 0, terms: 0, filled: 0, largest: 0 }));
  }

  add({ cells, values }: ValuedRow): void {
    this.rows++;
    this.#tallies.forEach((tally, at) => {
      const [first, second = first] = values[at]!;
      if (!isEmpty(cells[tally.column.index])) tally.filled++;
      if (first === undefined) return;
      tally.sums[0] += first;
      tally.sums[1] += second!;
      tally.numbers++;
      tally.largest = Math.max(tally.largest, Math.abs(first));
      if (first !== 0) tally.terms++;
    });
  }

  /** False where that is plainly chance: the row has an id or a date, or an amount that is no sum, mean or count. */
  areIn(row: ValuedRow): boolean {
    const summed = this.#summedIn(row);
    if (summed.length === 0) return false;
    const terms = Math.max(...summed.map((tally) => tally.terms));
    const hasGap = this.hasGapIn(row);
    if (hasGap && terms >= PAST_CHANCE.terms) return true;
    return !this.#hasOwnValue(row) && (hasGap || (terms > 1 && !this.#hasOwnAmount(row)));
  }

  /** The stricter test, for a row that stands where totals are not expected. */
  arePlainlyIn(row: ValuedRow): boolean {
    return this.#summedIn(row).some(isPastChance) && !this.#hasOwnValue(row) && !this.#hasOwnAmount(row);
  }

  /** Whether the row's numbers are nothing but sums, means and counts. */
  areSummarizedIn(row: ValuedRow): boolean {
    return row.values.some((worths) => worths.length > 0) && !this.#hasOwnValue(row) && !this.#hasOwnAmount(row);
  }

  /** Whether the row leaves out what every record has, as totals do with what cannot be summed. */
  hasGapIn({ cells }: SheetRow): boolean {
    return this.#tallies.some(({ column, filled }) => filled === this.rows && isEmpty(cells[column.index]));
  }

  #summedIn({ values }: ValuedRow): Tally[] {
    return this.#tallies.filter(
      ({ column, sums, terms }, at) => terms > 0 && isAmount(column) && isAmong(values[at]!, sums, terms),
    );
  }

  #hasOwnValue(row: ValuedRow): boolean {
    return this.#tallies.some(
      ({ column, sums, terms }, at) =>
        !isAmount(column) &&
        holdsTypedValue(row, column) &&
        !(terms >= PAST_CHANCE.terms && isAmong(row.values[at]!, sums, terms)),
    );
  }

  #hasOwnAmount({ values }: ValuedRow): boolean {
    return this.#tallies.some(({ column, sums, numbers, terms }, at) => {
      const summaries = [...sums, ...sums.map((sum) => sum / numbers), this.rows];
      return isAmount(column) && values[at]!.length > 0 && !isAmong(values[at]!, summaries, terms);
    });
  }
}

/** Amounts of both signs keep their sum among their own sizes, where a row meets it sooner or later. */
function isPastChance({ sums, terms, largest }: Tally): boolean {
  const isRare = (sum: number): boolean => sum > largest && (sum >= PAST_CHANCE.sum || !Number.isInteger(sum));
  return terms >= PAST_CHANCE.terms && sums.map(Math.abs).some(isRare);
}

/** Ids are numbers too, but nobody adds them up. */
function isAmount({ destination: { member, field } }: Column): boolean {
  return member.kind === 'field' && !member.primary && isNumeric(field);
}

/** An id, a date or a choice, which no label could pass for. */
function holdsTypedValue({ cells }: SheetRow, { index, reader, destination: { field } }: Column): boolean {
  const cell = cells[index];
  if (isEmpty(cell) || field.type === 'text' || field.type === 'json' || field.type === 'embedded') return false;
  return !(convert(field, reader.read(cell instanceof NumberCell ? cell : textIn(cell))) instanceof Invalid);
}

/** Amounts that were saved rounded may miss their sum by a few cents. */
function isAmong(worths: readonly number[], targets: readonly number[], terms: number): boolean {
  return worths.some((worth) =>
    targets.some((target) => Math.abs(worth - target) <= Math.min(Math.abs(target) / 200, 0.005 * (terms + 1), 0.5)),
  );
}
