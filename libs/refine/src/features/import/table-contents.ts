import type { ImportQuestion } from '#wire';
import { quoted } from '../../contract/errors.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { remember } from '../../contract/values.js';
import { holdsList } from '../http-api.js';
import { CellReader } from './cell-reader.js';
import { type ColumnMap, nameByPosition } from './column-map.js';
import type { ColumnConventions } from './conventions.js';
import { quotesEverything } from './csv-sheets.js';
import { isWritten } from './destinations.js';
import type { Contents, Entry, Table } from './entries.js';
import { type Column, EntryReader, type TableLayout } from './entry-reader.js';
import { Evidence } from './evidence.js';
import { findHeader, type HeadedColumn, type Heading, readHeading } from './header.js';
import { learnSpreadsheetLanguages } from './locale/locale.js';
import { rowErrorOf, Unsettled } from './question.js';
import type { FileSettings } from './read-parameters.js';
import { RowNumbers } from './row-numbers.js';
import { NumberCell, type Sheet, type SheetRow, textIn } from './sheet.js';
import { Totals } from './totals.js';

/** Reads a table once, to count its rows, to find its totals, and to learn how each column writes numbers and dates. */
export async function tableContents(
  sheets: readonly Sheet[],
  map: ColumnMap,
  settings: FileSettings,
): Promise<Contents> {
  const { sheet, row: header } = await findHeader(sheets, map);
  const { delimiter } = sheet;
  const heading = readHeading(header, map, settings.ignoresUnknown);
  const conventions: ColumnConventions = {
    ...settings,
    isCommaSeparated: delimiter === ',',
    marksInFile: new Evidence(),
    ordersInFile: new Evidence(),
  };
  const columns = heading.columns.map((column) => withReader(column, conventions));
  const titles = Array.from(header.cells, textIn);
  const isHeader = ({ cells }: SheetRow): boolean =>
    columns.length > 1 && titles.every((title, index) => textIn(cells[index]) === title);
  async function* rows(): AsyncGenerator<SheetRow, void> {
    for await (const row of sheet.rows()) {
      if (isOverdue()) await nextTurn();
      // Files that were joined together repeat their header, and one copied from Markdown ends with its fence.
      if (row.number > header.number && !isHeader(row) && !isFence(row)) yield row;
    }
  }

  const totals = new Totals(columns);
  const rowNumbers = new RowNumbers(Math.min(...heading.named));
  let count = 0;
  for await (const row of rows()) {
    count++;
    if (columns.some((column) => hasDateInWords(row, column))) await learnSpreadsheetLanguages();
    totals.add({ ...row, values: columns.map((column) => survey(row, column)) });
    rowNumbers.add(row);
  }
  const { skipped, doubtful } = totals.verdict(settings.totals);
  for (const index of rowNumbers.countingUntil(totals.firstOfLastRows)) {
    heading.named.add(index);
    heading.ignored.push(nameByPosition(index));
  }

  const layout = { columns, delimiter, trustsQuotes: !quotesEverything(header), strayIn: strayFinder(heading, map) };
  const reader = new EntryReader(layout, settings);
  return {
    total: count - skipped.size,
    errors: heading.errors,
    ignoredColumns: heading.ignored,
    skippedRows: [...skipped].map(([row, reason]) => ({ row, reason })),
    sheet: sheet.name,
    skippedSheets: await namesOfFilled(sheets.filter((other) => other !== sheet && other.name !== undefined)),
    table: { titles, destinations: destinationsOf(columns), delimiter: delimiter ?? ',' },
    async *entries(): AsyncGenerator<Entry, void> {
      for await (const row of rows()) {
        if (skipped.has(row.number)) continue;
        const entry = reader.read(row);
        const doubt = doubtful.get(row.number);
        if (doubt) entry.errors.splice(0, Infinity, rowErrorOf(row.number, null, doubt));
        yield entry;
      }
    },
    columnAt: (path) =>
      headerAt(
        path,
        columns.filter(({ destination }) => isWritten(destination)),
      ),
  };
}

function withReader(column: HeadedColumn, conventions: ColumnConventions): Column {
  const { name, field, member, role } = column.destination;
  const isInner = name !== member.name && role !== 'key' && !holdsList(member);
  const reader = new CellReader(field, { ...conventions, unit: column.unit });
  return { ...column, reader, holder: isInner ? field : member };
}

function survey({ cells }: SheetRow, { index, reader, holder }: Column): readonly number[] {
  const cell = cells[index];
  return holdsList(holder) ? [] : reader.survey(cell instanceof NumberCell ? cell : textIn(cell));
}

function hasDateInWords({ cells }: SheetRow, { index, destination: { field } }: Column): boolean {
  const isDateOrTime = field.type === 'date' || field.type === 'timestamp' || field.type === 'time';
  return isDateOrTime && !(cells[index] instanceof NumberCell) && /(?![TZ])\p{L}/u.test(textIn(cells[index]));
}

function destinationsOf(columns: readonly Column[]): Table['destinations'] {
  const destinations: Column['destination'][] = [];
  for (const { index, destination } of columns) destinations[index] = destination;
  return destinations;
}

function isFence({ cells }: SheetRow): boolean {
  return cells.length === 1 && cells[0] === '```';
}

function strayFinder({ named, free }: Heading, map: ColumnMap): TableLayout['strayIn'] {
  const questions = new Map<number, ImportQuestion>();
  return (cells) => {
    const index = cells.findIndex((cell, at) => !named.has(at) && textIn(cell) !== '');
    if (index < 0) return undefined;
    const question = remember(questions, index, () => map.questionOf(nameByPosition(index), free));
    return new Unsettled(`has ${quoted(textIn(cells[index]))} in column ${index + 1}, which has no header`, question);
  };
}

function headerAt(path: string, columns: readonly Column[]): string {
  const [member] = path.split('.');
  const ofMember = columns.filter(({ destination }) => destination.member.name === member);
  const inner = ofMember.find(({ destination: { name } }) => name !== member && `${path}.`.startsWith(`${name}.`));
  return (inner ?? ofMember.find(({ destination }) => destination.role !== 'part'))?.header ?? path;
}

async function namesOfFilled(sheets: readonly Sheet[]): Promise<string[]> {
  const names: string[] = [];
  for (const sheet of sheets) {
    const rows = sheet.rows()[Symbol.asyncIterator]();
    // A sheet that is not imported may be broken without harm.
    if (
      await rows.next().then(
        ({ done }) => !done,
        () => true,
      )
    )
      names.push(sheet.name!);
    await rows.return?.();
  }
  return names;
}
