import { setImmediate } from 'node:timers/promises';
import type { Invalid } from '../core-api.js';
import { Exact } from '../http-api.js';

const SLICE_BYTES = 64 * 1024;

/** As many as a spreadsheet has. */
export const MOST_COLUMNS = 16_384;

/** A workbook's number. `width` is the number of digits that a format such as `00000` pads it to. */
export class NumberCell {
  constructor(
    readonly value: number,
    readonly width = 0,
  ) {}
}

/** Plain text has been trimmed. A workbook's dates and booleans arrive as text too, in ISO 8601 and English. */
export type Cell = string | Exact | NumberCell | Invalid | undefined;

export interface SheetRow {
  /** As a spreadsheet numbers it. */
  readonly number: number;
  readonly cells: readonly Cell[];
}

/** One way to see a file as a table: a sheet of a workbook, or CSV with one delimiter. */
export interface Sheet {
  readonly name?: string;
  /** Whether `1.234` can only have a decimal point. */
  readonly pointIsDecimal?: boolean;
  /** The rows that are not empty. Each call starts again from the top. */
  rows(): AsyncIterable<SheetRow>;
}

export function isBlank(cell: Cell): cell is '' | undefined {
  return cell === undefined || cell === '';
}

export function textIn(cell: Cell): string {
  if (cell instanceof NumberCell) return String(cell.value);
  return cell instanceof Exact ? cell.text.trim() : typeof cell === 'string' ? cell : '';
}

/** Lets other requests run between slices. */
export async function* slicesOf(bytes: Buffer): AsyncGenerator<Buffer, void> {
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    yield bytes.subarray(start, start + SLICE_BYTES);
    await setImmediate();
  }
}
