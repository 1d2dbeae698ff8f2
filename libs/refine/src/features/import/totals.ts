import { convert, Invalid } from '../core-api.js';
import { isNumeric } from '../http-api.js';
import type { Column } from './entry-reader.js';
import { Unsettled } from './question.js';
import type { FileSettings } from './read-parameters.js';
import { isEmpty, NumberCell, type SheetRow, textIn } from './sheet.js';
import { columnIn } from './xlsx-sheets.js';

/** A formula that is nothing but the sum of one range, or the totals row of an Excel table. */
const SUM_OF_RANGE = /^(?:SUM\(|SUBTOTAL\(\d+,|(?:_xlfn\.)?AGGREGATE\(\d+,\d+,)([A-Z]+)\d+:\1(\d+)\)$/;
const SUM_OF_TABLE = /^SUBTOTAL\(\d+,[^[\]]*\[[^@[\]]+\]\)$/;
const REFERENCE = /(?<![!\w])[A-Z]{1,3}\d+/g;
/** A sum of fewer numbers, such as 1 + 2, is often met by chance. */
const TERMS_PAST_CHANCE = 3;

const DOUBT = new Unsettled(
  'may be a row of totals, as it sums the rows above. Add totals=skip to pass over it, or totals=keep if it is a record',
  { parameter: 'totals', choices: [{ value: 'skip' }, { value: 'keep' }] },
);

/** What the rows so far hold in one column. */
interface Tally {
  readonly column: Column;
  /** One for each decimal mark, as that is settled only once every row has been seen. */
  readonly sums: [number, number];
  /** How many numbers there were, how many of them not zero, and how many cells not empty. */
  numbers: number;
  terms: number;
  filled: number;
}

interface Candidate {
  readonly row: number;
  readonly isFormula: boolean;
}

/** The rows that are not records, each with the reason, and those that the request must decide on. */
export interface TotalsVerdict {
  readonly skipped: Map<number, string>;
  readonly doubtful: Map<number, Invalid>;
}

/** Knows a row of totals by its formulas or its numbers, whatever it is labelled. */
export class Totals {
  readonly #tallies: Tally[];
  #rows = 0;
  /** Those that records follow. */
  readonly #inside: Candidate[] = [];
  /** Those that no other row of numbers follows, and the notes below them. */
  #last: Candidate[] = [];
  #notes: number[] = [];

  constructor(columns: readonly Column[]) {
    this.#tallies = columns.map((column) => ({ column, sums: [0, 0], numbers: 0, terms: 0, filled: 0 }));
  }

  /** `values` has, for each column, what the row's cell may be worth. */
  add(row: SheetRow, values: readonly (readonly number[])[]): void {
    const equalsSums = this.#equalsSums(row, values);
    if (this.#rows > 0 && sumsAbove(row, equalsSums)) {
      this.#last = [...this.#last.filter(({ isFormula }) => isFormula), { row: row.number, isFormula: true }];
      this.#notes = [];
      return;
    }
    const hasNumbers = values.some((worths) => worths.length > 0);
    if (this.#last.length > 0 && !hasNumbers && row.cells.filter((cell) => !isEmpty(cell)).length === 1) {
      this.#notes.push(row.number);
      return;
    }
    this.#inside.push(...this.#last.filter(({ isFormula }) => isFormula || !hasNumbers));
    this.#last = equalsSums ? [{ row: row.number, isFormula: false }] : [];
    this.#notes = [];
    this.#count(row, values);
  }

  /** Where the totals at the end of the table begin. */
  get firstOfLastRows(): number {
    return this.#last[0]?.row ?? Infinity;
  }

  verdict(asked: FileSettings['totals']): TotalsVerdict {
    const verdict: TotalsVerdict = { skipped: new Map(), doubtful: new Map() };
    if (asked === 'keep') return verdict;
    for (const { row } of this.#inside) this.#decide(verdict, row, asked === 'skip');
    for (const { row, isFormula } of this.#last) this.#decide(verdict, row, asked === 'skip' || isFormula);
    for (const row of this.#notes) verdict.skipped.set(row, 'is a note below the totals');
    return verdict;
  }

  #decide({ skipped, doubtful }: TotalsVerdict, row: number, isSure: boolean): void {
    if (isSure) skipped.set(row, 'is a row of totals');
    else doubtful.set(row, DOUBT);
  }

  #count({ cells }: SheetRow, values: readonly (readonly number[])[]): void {
    this.#rows++;
    this.#tallies.forEach((tally, at) => {
      const [first, second = first] = values[at]!;
      if (!isEmpty(cells[tally.column.index])) tally.filled++;
      if (first === undefined) return;
      tally.sums[0] += first;
      tally.sums[1] += second!;
      tally.numbers++;
      if (first !== 0) tally.terms++;
    });
  }

  /** False where that is plainly chance: the row has an id or a date, or an amount that is no sum, mean or count. */
  #equalsSums(row: SheetRow, values: readonly (readonly number[])[]): boolean {
    const tallies = this.#tallies;
    const isSum = (tally: Tally, at: number): boolean => isAmong(values[at]!, tally.sums, tally.terms);
    const summed = tallies.filter((tally, at) => tally.terms > 0 && isAmount(tally.column) && isSum(tally, at));
    if (summed.length === 0) return false;
    const terms = Math.max(...summed.map((tally) => tally.terms));
    // Totals leave out what cannot be summed.
    const hasGap = tallies.some(({ column, filled }) => filled === this.#rows && isEmpty(row.cells[column.index]));
    if (hasGap && terms >= TERMS_PAST_CHANCE) return true;
    const isOwnValue = (tally: Tally, at: number): boolean =>
      !isAmount(tally.column) &&
      holdsTypedValue(row, tally.column) &&
      !(tally.terms >= TERMS_PAST_CHANCE && isSum(tally, at));
    const isOwnAmount = (tally: Tally, at: number): boolean => {
      const summaries = [...tally.sums, ...tally.sums.map((sum) => sum / tally.numbers), this.#rows];
      return isAmount(tally.column) && values[at]!.length > 0 && !isAmong(values[at]!, summaries, tally.terms);
    };
    return !tallies.some(isOwnValue) && (hasGap || (terms > 1 && !tallies.some(isOwnAmount)));
  }
}

/** A formula that is more than a sum counts only if its result is that sum, as `=100-SUM(C2:C9)` is a record's. */
function sumsAbove({ number, formulas }: SheetRow, equalsSums: boolean): boolean {
  return [...(formulas ?? [])].some(([index, written]) => {
    const formula = written.replace(/[$\s]|^[=+]+/g, '').toUpperCase();
    const [, letters, lastRow] = SUM_OF_RANGE.exec(formula) ?? [];
    if (letters) return columnIn(letters) === index && Number(lastRow) < number;
    const ownCells = (formula.match(REFERENCE) ?? []).filter((reference) => columnIn(reference) === index);
    return SUM_OF_TABLE.test(formula) || (equalsSums && ownCells.length > 1);
  });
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
    targets.some((target) => Math.abs(worth - target) <= Math.min(Math.abs(target) / 1000, 0.005 * (terms + 1), 0.5)),
  );
}
