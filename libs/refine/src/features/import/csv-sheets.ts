import { CsvError, type Options, parse } from 'csv-parse';
import { badBody } from '../../contract/errors.js';
import { byteSlicesOf } from '../../contract/pacing.js';
import { CSV_READING, Exact } from '../http-api.js';
import { type Cell, MOST_COLUMNS, type Sheet, type SheetRow, textIn } from './sheet.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** A spreadsheet obeys this line and does not show it, so it has no row number. */
const SEP_LINE = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\n|\r)/i;
/** How programs keep a spreadsheet from dropping leading zeros. */
const FORCED_TEXT = /^="([^"]*)"$/;
/** Old programs end a file with Ctrl-Z. */
const END_OF_FILE = 0x1a;
/** A slice is parsed in one go, and may hold a row for every two bytes. */
const SLICE_BYTES = 2 * 1024;

/** The text under each delimiter that it may have. */
export function csvSheets(text: Buffer): Sheet[] {
  const declared = SEP_LINE.exec(text.toString('utf8', 0, 1024));
  const body = text.subarray(Buffer.byteLength(declared?.[0] ?? ''), text.at(-1) === END_OF_FILE ? -1 : undefined);
  const delimiters = declared ? [declared[1]!] : DELIMITERS.filter((mark) => mark === ',' || body.includes(mark));
  return delimiters.map((delimiter) => ({ delimiter, rows: () => rowsOf(body, delimiter) }));
}

async function* rowsOf(text: Buffer, delimiter: string): AsyncGenerator<SheetRow, void> {
  const rows: SheetRow[] = [];
  const options: Options = {
    ...CSV_READING,
    delimiter,
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    cast(cell, context) {
      if (context.index >= MOST_COLUMNS) throw badBody(`The file has more than ${MOST_COLUMNS} columns`);
      const forced = context.quoting || cell[0] !== '=' ? undefined : FORCED_TEXT.exec(cell)?.[1];
      return forced === undefined ? CSV_READING.cast(cell, context) : forced && new Exact(forced);
    },
  };
  // Rows are taken as they are found, so that those before a broken one can still show where the header is.
  const parser = parse({
    ...options,
    on_record(cells: Cell[], { records, empty_lines }: { records: number; empty_lines: number }) {
      if (cells.some((cell) => textIn(cell) !== '')) rows.push({ number: records + empty_lines, cells });
      return null;
    },
  } as never);
  parser.on('error', () => undefined).resume();
  const feed = (slice?: Uint8Array): Promise<Error | null | undefined> =>
    new Promise((resolve) => (slice ? parser.write(slice, resolve) : parser.end(resolve)));
  let failure: Error | null | undefined;
  for await (const slice of byteSlicesOf(text, SLICE_BYTES)) {
    failure = await feed(slice);
    yield* rows.splice(0);
    if (failure) break;
  }
  failure ??= await feed();
  yield* rows.splice(0);
  if (!(failure instanceof CsvError)) {
    if (failure) throw failure;
    return;
  }
  const problem =
    failure.code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote that is never closed' : 'text after a closing quote';
  throw badBody(`The file is not valid CSV: row ${parser.info.records + parser.info.empty_lines + 1} has ${problem}`);
}

/** A program that quotes even the header quotes everything, so its quotes say nothing about a cell. */
export function quotesEverything(header: SheetRow): boolean {
  return header.cells.every((cell) => cell instanceof Exact || textIn(cell) === '');
}
