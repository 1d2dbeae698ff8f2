import { badBody, badQuery, quoted, RefineException } from '../../contract/errors.js';
import { type ColumnMap, nameByPosition } from './column-map.js';
import { type Destination, isWritten } from './destinations.js';
import type { RowError } from './entries.js';
import { asking } from './question.js';
import { type Sheet, type SheetRow, textIn } from './sheet.js';

/** The header is looked for among this many rows that are not empty. */
const ROWS_SEARCHED = 30;
const PREVIEW_LENGTH = 80;
/** A question lists every free field, so a very wide header gets one only for its first columns. */
const MOST_QUESTIONS = 50;

export interface Header {
  readonly sheet: Sheet;
  readonly row: SheetRow;
  /** How many of its cells name something. */
  readonly known: number;
  /** Decides where no header is known: the wider, the likelier. */
  readonly fit: number;
}

export interface HeadedColumn {
  readonly index: number;
  readonly header: string;
  readonly destination: Destination;
  /** What follows the header in brackets. */
  readonly unit?: string;
}

/** The row that names the most fields, which tells the delimiter or the sheet, and passes over a title. */
export async function findHeader(sheets: readonly Sheet[], map: ColumnMap): Promise<Header> {
  const headers: Header[] = [];
  let failure: RefineException | undefined;
  for (const sheet of sheets.filter(({ isPassedOver }) => !isPassedOver)) {
    const rows: Header[] = [];
    try {
      for await (const row of sheet.rows()) {
        const names = new Set(row.cells.map(textIn));
        const known = [...names].filter((name) => name && map.match(name).destinations.length > 0).length;
        if (rows.push({ sheet, row, known, fit: row.cells.filter(textIn).length }) === ROWS_SEARCHED) break;
      }
    } catch (error) {
      // Under the wrong delimiter a sound file can look broken. Under the right one, the error will come again.
      if (!(error instanceof RefineException) || sheet.name !== undefined) throw error;
      failure ??= error;
    }
    if (rows.length === 0) continue;
    const found = best(rows);
    // The right delimiter cuts every row into as many cells, which the commas of decimals do not.
    const alike = rows.filter(({ row }) => row.cells.length === found.row.cells.length);
    headers.push({ ...found, fit: (found.fit - 1) * alike.length });
  }
  if (headers.length === 0) throw failure ?? badBody('The file is empty');
  const header = best(headers);
  const rivals = headers.filter(
    ({ sheet, known }) => sheet.name !== undefined && (known > header.known / 2 || header.known === 0),
  );
  if (rivals.length > 1) {
    const names = rivals.map(({ sheet }) => quoted(sheet.name)).join(', ');
    const refusal = badQuery('sheet', `it must say which sheet to import, as several could be meant: ${names}`);
    const choices = rivals.map(({ sheet, row }) => ({
      value: sheet.name!,
      preview: row.cells.map(textIn).filter(Boolean).join(', ').slice(0, PREVIEW_LENGTH).toWellFormed(),
    }));
    throw asking(refusal, { parameter: 'sheet', choices });
  }
  return header;
}

/** Of equals, the first. */
function best(headers: readonly Header[]): Header {
  return headers.reduce((leader, header) =>
    header.known > leader.known || (header.known + leader.known === 0 && header.fit > leader.fit) ? header : leader,
  );
}

export interface Heading {
  /** Those that are read, whether or not they are written. */
  columns: HeadedColumn[];
  /** The headers of those that are not written. */
  ignored: string[];
  /** The indexes of those that are accounted for, so that a value anywhere else is a stray one. */
  named: Set<number>;
  /** The fields that no column gives. */
  free: Destination[];
  errors: RowError[];
}

/** Says what becomes of every column: it is read, or named as ignored, or refused. */
export function readHeading({ cells, number }: SheetRow, map: ColumnMap, ignoresUnknown: boolean): Heading {
  const { destinations } = map;
  const headers = Array.from({ length: Math.max(cells.length, map.width) }, (_, index) => textIn(cells[index]));
  map.refuseMissing([...headers, ...headers.map((_, index) => nameByPosition(index))]);
  const matches = headers.map((header, index) => map.match(header, index));
  const taken = new Set(matches.flatMap((match) => (match.destinations.length === 1 ? match.destinations : [])));
  const free = destinations.writable().filter((destination) => !taken.has(destination));
  const heading: Heading = { columns: [], ignored: [], named: new Set(), free, errors: [] };
  const refuse = (
    { index, header }: Omit<HeadedColumn, 'destination'>,
    message: string,
    choices: readonly Destination[] = free,
  ): void => {
    const isRepeated = headers.indexOf(header) !== index;
    const asks = heading.errors.length < MOST_QUESTIONS;
    const question = asks ? map.questionOf(isRepeated ? nameByPosition(index) : header, choices) : undefined;
    heading.errors.push({ row: number, column: header, message, question });
  };
  const found: HeadedColumn[] = [];
  matches.forEach(({ destinations: [destination, ...others], isSkipped, unit }, index) => {
    if (!headers[index] && !destination && !isSkipped) return;
    const header = headers[index] || nameByPosition(index);
    const column = { index, header, unit };
    const twin = found.find((earlier) => earlier.destination.name === destination?.name);
    heading.named.add(index);
    if (isSkipped || (!destination && ignoresUnknown)) heading.ignored.push(header);
    else if (!destination) refuse(column, `is not a known column.${destinations.hintFor(header)}`);
    else if (others.length > 0)
      refuse(column, `could be ${[destination, ...others].map(({ name }) => name).join(' or ')}`, [
        destination,
        ...others,
      ]);
    else if (twin) refuse(column, `means the same as the column ${quoted(twin.header)}`);
    else found.push({ ...column, destination });
  });
  for (const column of found) {
    const { member, role } = column.destination;
    const hasSibling = (...roles: Destination['role'][]): boolean =>
      found.some(({ destination }) => destination.member === member && roles.includes(destination.role));
    if (role === 'detail' && !hasSibling('value', 'key'))
      refuse(column, `is not unique, so it cannot find a record. Use ${destinations.waysToGive(member).join(' or ')}`);
    else if (role === 'part' && hasSibling('value')) refuse(column, `is already part of the column ${member.name}`);
    else {
      heading.columns.push(column);
      if (!isWritten(column.destination)) heading.ignored.push(column.header);
    }
  }
  return heading;
}
