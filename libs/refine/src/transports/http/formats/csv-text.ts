import type { Options } from 'csv-parse';
import { stringify } from 'csv-stringify/sync';
import type { Row } from '../../../contract/values.js';
import { cellText, isNumeric } from './cell-text.js';
import type { TableColumn } from './columns.js';

/** What a spreadsheet would run. Apostrophes in front count too, so that adding one can always be undone. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NEGATIVE_NUMBER = /^-\d+(\.\d+)?(e[+-]\d+)?$/;
/** Spaces at either end, and whatever another locale would take for the end of the cell. */
const NEEDS_QUOTES = /^\s|\s$|[;\t\r\n]/;

/**
 * What a spreadsheet saves in place of a value that it could not work out. In most languages that is capitals that end
 * in `!` or `?`, or the likes of `#N/A`. The rest have no shape to know them by.
 */
export const SPREADSHEET_ERROR =
  /^(?:#[¡¿]?\p{Lu}[\p{Lu}_./0]+[!?]|#\p{L}\/\p{L}|#(?:NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI)|Err:5\d\d|#{5,})$/u;
/** How a spreadsheet shows, and so saves, a whole number of twelve digits or more. */
export const SHORTENED_NUMBER = /^-?\d(?:[.,]\d+)?E\+(?:1[1-9]|[2-9]\d)$/i;
/** Without its quotes, an import would take such text for something else. */
const QUOTED = [NEEDS_QUOTES, /^$/, SPREADSHEET_ERROR, SHORTENED_NUMBER];

/** Text in quotes, which is meant exactly: `""` is empty text, where an empty cell is null. */
export class Exact {
  constructor(readonly text: string) {}
}

export function csvHeader(columns: readonly TableColumn[]): string {
  return linesOf([columns.map(({ name }) => defused(name))]);
}

export function csvRows(columns: readonly TableColumn[], records: readonly Row[]): string {
  return linesOf(records.map((record) => columns.map((column) => textOf(column, record))));
}

/** A line of cells as they were typed. Quotes would make a damaged cell pass for text, so it gets none. */
export function csvLine(cells: readonly (string | null)[], delimiter: string): string {
  const texts = cells.map((cell) => (cell === null || NEGATIVE_NUMBER.test(cell) ? cell : defused(cell)));
  return stringify([texts], { delimiter, record_delimiter: 'windows', quoted_match: [NEEDS_QUOTES, /^$/] });
}

function textOf(column: TableColumn, record: Row): string | null {
  const value = column.valueIn(record);
  if (value === null || value === undefined) return null;
  const text = cellText(value, column.field);
  return (typeof value === 'number' || isNumeric(column.field)) && NEGATIVE_NUMBER.test(text) ? text : defused(text);
}

function defused(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

function linesOf(rows: (string | null)[][]): string {
  return stringify(rows, { record_delimiter: 'windows', quoted_match: QUOTED });
}

/** Reads what `csvRows` wrote: each cell is text or an `Exact`, without the apostrophe that defused a formula. */
export const CSV_READING = {
  record_delimiter: ['\r\n', '\n', '\r'],
  cast(cell, { quoting }) {
    const text = cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
    return quoting ? new Exact(text) : text;
  },
} satisfies Options;
