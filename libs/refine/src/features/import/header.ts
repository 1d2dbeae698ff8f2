import { badBody, badQuery, quoted, RefineException } from '../../contract/errors.js';
import type { Destination, Destinations } from './destinations.js';
import type { RowError } from './entries.js';
import { type Sheet, type SheetRow, textIn } from './sheet.js';

/** The header is looked for among this many rows that are not empty. */
const ROWS_SEARCHED = 30;

export interface Header {
  readonly sheet: Sheet;
  readonly row: SheetRow;
  /** How many of its cells name something. */
  readonly known: number;
}

export interface HeadedColumn {
  readonly index: number;
  readonly header: string;
  readonly destination: Destination;
}

/** The row that names the most fields, which tells the delimiter or the sheet, and passes over a title. */
export async function findHeader(sheets: readonly Sheet[], destinations: Destinations): Promise<Header> {
  const headers: Header[] = [];
  let failure: RefineException | undefined;
  for (const sheet of sheets) {
    const rows: Header[] = [];
    try {
      for await (const row of sheet.rows()) {
        const names = new Set(row.cells.map(textIn));
        const known = [...names].filter((name) => name && destinations.matching(name).length > 0).length;
        if (rows.push({ sheet, row, known }) === ROWS_SEARCHED) break;
      }
    } catch (error) {
      // Under the wrong delimiter a sound file can look broken. Under the right one, the error will come again.
      if (!(error instanceof RefineException) || sheet.name !== undefined) throw error;
      failure ??= error;
    }
    if (rows.length > 0) headers.push(best(rows));
  }
  if (headers.length === 0) throw failure ?? badBody('The file is empty');
  const header = best(headers);
  const rivals = headers.filter(({ sheet, known }) => sheet.name !== undefined && known > header.known / 2);
  if (rivals.length > 1) {
    const names = rivals.map(({ sheet }) => quoted(sheet.name)).join(', ');
    throw badQuery('sheet', `it must say which sheet to import, as several could be meant: ${names}`);
  }
  return header;
}

/** Where nothing is known, the widest is the likeliest. Of equals, the first. */
function best(headers: readonly Header[]): Header {
  const widthOf = ({ row }: Header): number => row.cells.filter(textIn).length;
  return headers.reduce((leader, header) =>
    header.known > leader.known || (header.known + leader.known === 0 && widthOf(header) > widthOf(leader))
      ? header
      : leader,
  );
}

export interface Heading {
  columns: HeadedColumn[];
  ignored: string[];
  errors: RowError[];
}

/** Says what becomes of every column: it is read, or named as ignored, or refused. */
export function readHeading({ cells, number }: SheetRow, destinations: Destinations, ignoresUnknown: boolean): Heading {
  const heading: Heading = { columns: [], ignored: [], errors: [] };
  const refuse = (column: string, message: string): void => void heading.errors.push({ row: number, column, message });
  const found: HeadedColumn[] = [];
  cells.forEach((cell, index) => {
    const header = textIn(cell);
    if (!header) return;
    const [destination, ...others] = destinations.matching(header);
    const twin = found.find((column) => column.destination.name === destination?.name);
    if (!destination && ignoresUnknown) heading.ignored.push(header);
    else if (!destination) refuse(header, `is not a known column.${destinations.hintFor(header)}`);
    else if (others.length > 0)
      refuse(header, `could be ${[destination, ...others].map(({ name }) => name).join(' or ')}`);
    else if (twin) refuse(header, `means the same as the column ${quoted(twin.header)}`);
    else found.push({ index, header, destination });
  });
  for (const column of found) {
    const { member, role } = column.destination;
    const hasSibling = (...roles: Destination['role'][]): boolean =>
      found.some(({ destination }) => destination.member === member && roles.includes(destination.role));
    if (role === 'detail' && !hasSibling('value', 'key'))
      refuse(
        column.header,
        `is not unique, so it cannot find a record. Use ${destinations.waysToGive(member).join(' or ')}`,
      );
    else if (role === 'part' && hasSibling('value'))
      refuse(column.header, `is already part of the column ${member.name}`);
    else if (role === 'detail' || role === 'readOnly') heading.ignored.push(column.header);
    else heading.columns.push(column);
  }
  return heading;
}
