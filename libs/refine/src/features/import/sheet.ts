import { quoted } from '../../contract/errors.js';
import { Invalid } from '../core-api.js';
import { Exact } from '../http-api.js';
import type { CellFormat } from './xlsx-format.js';

/** As many as a spreadsheet has. */
export const MOST_COLUMNS = 16_384;

/** A workbook's number, which its format may show as a date. */
export class NumberCell {
  constructor(
    readonly value: number,
    readonly format: CellFormat,
    readonly isComputed: boolean,
  ) {}
}

/** A cell that holds no value, but `text` such as `#N/A`. */
export class ErrorCell extends Invalid {
  constructor(
    readonly text: string,
    reason = `holds the error ${quoted(text)}`,
  ) {
    super(reason);
  }
}

/** Plain text has been trimmed. A workbook's booleans arrive as text too, in English. */
export type Cell = string | Exact | NumberCell | ErrorCell | undefined;

export interface SheetRow {
  /** As a spreadsheet numbers it. */
  readonly number: number;
  readonly cells: readonly Cell[];
  /** By the index of their cell. */
  readonly formulas?: ReadonlyMap<number, string>;
}

/** One way to see a file as a table: a sheet of a workbook, or CSV with one delimiter. */
export interface Sheet {
  readonly name?: string;
  readonly delimiter?: string;
  /** Set on a sheet that is hidden, or is not the one that was asked for. */
  readonly isPassedOver?: boolean;
  /** The rows that are not empty. Each call starts again from the top. */
  rows(): AsyncIterable<SheetRow>;
}

export function isBlank(cell: Cell): cell is '' | undefined {
  return cell === undefined || cell === '';
}

export function isEmpty(cell: Cell): boolean {
  return isBlank(cell) || (cell instanceof Exact && cell.text.trim() === '');
}

export function textIn(cell: Cell): string {
  if (cell instanceof NumberCell) return String(cell.value);
  return cell instanceof Exact ? cell.text.trim() : typeof cell === 'string' ? cell : '';
}
