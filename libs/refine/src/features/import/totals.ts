import type { Invalid } from '../core-api.js';
import type { Column } from './entry-reader.js';
import { Unsettled } from './question.js';
import type { FileSettings } from './read-parameters.js';
import { isEmpty, type SheetRow } from './sheet.js';
import { Subtotals } from './subtotals.js';
import { Sums, type ValuedRow } from './sums.js';
import { columnIn } from './xlsx-sheets.js';

/** A formula that is nothing but the sum of one range, or the totals row of an Excel table. */
const SUM_OF_RANGE = /^(?:SUM\(|SUBTOTAL\(\d+,|(?:_xlfn\.)?AGGREGATE\(\d+,\d+,)([A-Z]+)\d+:\1(\d+)\)$/;
const SUM_OF_TABLE = /^SUBTOTAL\(\d+,[^[\]]*\[[^@[\]]+\]\)$/;
const REFERENCE = /(?<![!\w])[A-Z]{1,3}\d+/g;

/** A kind of row that is no record: why it is skipped, and the refusal while that is in doubt. */
interface Kind {
  readonly reason: string;
  readonly doubt: Invalid;
}

const TOTALS = kindOf('is a row of totals', 'may be a row of totals, as it sums other rows');
const NOTE = kindOf('is a note below the table', 'may be a note, as it stands apart and has only one cell');

interface Candidate {
  readonly row: number;
  /** How it is known: by a formula, by numbers that are past chance, or by numbers that may be. */
  readonly sign: 'formula' | 'plain' | 'possible';
}

/** The rows that are not records, each with the reason, and those that the request must decide on. */
export interface TotalsVerdict {
  readonly skipped: Map<number, string>;
  readonly doubtful: Map<number, Invalid>;
}

/** Knows a row of totals by its formulas or its numbers, whatever it is labelled, and the notes below a table. */
export class Totals {
  readonly #records: Sums;
  readonly #belowFirst: Sums;
  readonly #subtotals: Subtotals;
  #first?: ValuedRow;
  #previous = 0;
  /** Those that records follow. */
  readonly #inside: Candidate[] = [];
  /** Those that no other row of numbers follows. */
  #last: Candidate[] = [];
  /** The rows of one cell below those, or else below an empty row. */
  #notes: number[] = [];

  constructor(columns: readonly Column[]) {
    this.#records = new Sums(columns);
    this.#belowFirst = new Sums(columns);
    this.#subtotals = new Subtotals(columns);
  }

  add(row: ValuedRow): void {
    const hasNumbers = row.values.some((worths) => worths.length > 0);
    const isNote = !hasNumbers && this.#isNote(row);
    this.#previous = row.number;
    this.#subtotals.add(row);
    const sign = this.#signOf(row);
    if (isNote && !sign) return void this.#notes.push(row.number);
    this.#notes = [];
    if (sign === 'formula' || sign === 'plain') {
      this.#last = [...this.#last.filter((above) => above.sign !== 'possible'), { row: row.number, sign }];
      return;
    }
    this.#inside.push(...this.#last.filter((above) => above.sign !== 'possible' || !hasNumbers));
    this.#last = sign ? [{ row: row.number, sign }] : [];
    this.#records.add(row);
    if (this.#first) this.#belowFirst.add(row);
    else this.#first = row;
  }

  /** Where the totals and notes at the end of the table begin. */
  get firstOfLastRows(): number {
    return this.#last[0]?.row ?? this.#notes[0] ?? Infinity;
  }

  verdict(asked: FileSettings['totals']): TotalsVerdict {
    const verdict: TotalsVerdict = { skipped: new Map(), doubtful: new Map() };
    if (asked === 'keep') return verdict;
    const decide = (row: number, { reason, doubt }: Kind, isSure = false): void => {
      if (isSure || asked === 'skip') verdict.skipped.set(row, reason);
      else verdict.doubtful.set(row, doubt);
    };
    if (this.#first && this.#belowFirst.arePlainlyIn(this.#first)) decide(this.#first.number, TOTALS);
    for (const row of this.#subtotals.rows) decide(row, TOTALS);
    for (const { row } of this.#inside) decide(row, TOTALS);
    for (const { row, sign } of this.#last) decide(row, TOTALS, sign === 'formula');
    for (const row of this.#notes) decide(row, NOTE, this.#last.length > 0);
    return verdict;
  }

  #signOf(row: ValuedRow): Candidate['sign'] | undefined {
    const records = this.#records;
    const equalsSums = records.areIn(row);
    if (records.rows > 0 && sumsAbove(row, equalsSums)) return 'formula';
    // A row of means or counts is known only by standing below the sums.
    const followsTotals = this.#last.some(({ sign }) => sign !== 'possible');
    if (followsTotals ? records.areSummarizedIn(row) : equalsSums && records.arePlainlyIn(row)) return 'plain';
    return equalsSums ? 'possible' : undefined;
  }

  #isNote(row: SheetRow): boolean {
    if (row.cells.filter((cell) => !isEmpty(cell)).length !== 1) return false;
    if (this.#last.length + this.#notes.length > 0) return true;
    return this.#records.rows > 0 && row.number > this.#previous + 1 && this.#records.hasGapIn(row);
  }
}

function kindOf(reason: string, suspicion: string): Kind {
  const doubt = new Unsettled(`${suspicion}. Add totals=skip to pass over it, or totals=keep if it is a record`, {
    parameter: 'totals',
    choices: [{ value: 'skip' }, { value: 'keep' }],
  });
  return { reason, doubt };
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
