import { Readable } from 'node:stream';
import { RefineException } from '../../contract/errors.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import type { Field } from '../../contract/resource.js';
import { cellText, escapeXml, hexOf, isNumeric, NOT_XML, XML_DECLARATION } from '../http-api.js';
import { serialOf } from '../shared/excel-dates.js';
import { TimeZone } from '../shared/time-zone.js';
import type { Table } from './writers.js';
import { fixedParts, SHEET_PATH, SPREADSHEET_NAMESPACE, STYLE } from './xlsx-parts.js';

export const XLSX_PACKAGES = ['yazl'];

/** Excel's own limits. */
const MOST_ROWS = 1_048_576;
const MOST_CHARACTERS = 32_767;
const MOST_DIGITS = 15;
/** Text that is empty, has spaces at an end, or would become a formula when edited. */
const FRAGILE = /^$|^[\s=+\-@']|\s$/;

/** Streams the sheet, which the libraries that build workbooks hold in memory. */
export async function* writeXlsx(given: Table): AsyncGenerator<Buffer, void> {
  // An import would not trust a name such as CET.
  const table = { ...given, zone: TimeZone.statedAs(given.zone.name) ?? TimeZone.asked('UTC') };
  const { ZipFile } = (await optionalPeer('yazl', 'xlsx export', () => import('yazl'))).default;
  const rows = new SheetRows(table);
  const start = sheetStart(table) + rows.of(table.first);
  async function* pieces(): AsyncGenerator<string, void> {
    yield start;
    for await (const records of table.rest) yield rows.of(records);
    yield '</sheetData></worksheet>';
  }
  const sheet = Readable.from(pieces(), { objectMode: false });
  const zip = new ZipFile();
  const output = zip.outputStream as Readable;
  sheet.on('error', (error) => output.destroy(error));
  zip.on('error', (error: Error) => output.destroy(error));
  for (const [path, xml] of fixedParts(table.title, table.zone.name)) zip.addBuffer(Buffer.from(xml), path);
  zip.addReadStream(sheet, SHEET_PATH);
  zip.end();
  try {
    yield* output;
  } finally {
    sheet.destroy();
  }
}

function sheetStart({ columns, first, zone }: Table): string {
  const widths = columns.map((column, index) => {
    const lengths = first.slice(0, 100).map((record) => cellText(column.valueIn(record) ?? '', column.field).length);
    const isMoment = column.field?.type === 'timestamp';
    const least = isMoment ? 20 + zone.name.length : 10;
    const width = Math.min(60, Math.max(least, column.name.length, ...lengths) + 2);
    // A time that is typed into a new row then shows the zone too.
    const style = isMoment ? ` style="${STYLE.timestamp}"` : '';
    return `<col min="${index + 1}" max="${index + 1}" width="${width}"${style} customWidth="1"/>`;
  });
  const frozenHeader = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>';
  const header = columns.map(({ name }, index) => textCell(`${lettersOf(index)}1`, name, STYLE.header));
  return (
    `${XML_DECLARATION}<worksheet xmlns="${SPREADSHEET_NAMESPACE}">` +
    `<sheetViews><sheetView workbookViewId="0">${frozenHeader}</sheetView></sheetViews>` +
    `<cols>${widths.join('')}</cols><sheetData><row r="1">${header.join('')}</row>`
  );
}

class SheetRows {
  #last = 1;

  constructor(private readonly table: Table) {}

  of(records: Table['first']): string {
    let xml = '';
    for (const record of records) {
      const row = ++this.#last;
      if (row > MOST_ROWS) throw unfit(`A sheet holds at most ${MOST_ROWS} rows`);
      const cells = this.table.columns.map((column, index) =>
        cellOf(`${lettersOf(index)}${row}`, column.valueIn(record), column.field, this.table.zone),
      );
      xml += `<row r="${row}">${cells.join('')}</row>`;
    }
    return xml;
  }
}

function cellOf(cellRef: string, value: unknown, field: Field | undefined, zone: TimeZone): string {
  if (value === null || value === undefined) return '';
  const text = cellText(value, field);
  const plain = (content: string | number, attribute = ''): string =>
    `<c r="${cellRef}"${attribute}><v>${content}</v></c>`;
  if (typeof value !== 'object' && field?.type !== 'json') {
    if (typeof value === 'boolean') return plain(Number(value), ' t="b"');
    const isNumber = typeof value === 'number' || (isNumeric(field) && fitsNumberCell(text));
    // Excel would show a long whole number with an exponent.
    if (isNumber && Number.isFinite(Number(text)))
      return plain(text, /^-?\d{12,}$/.test(text) ? ` s="${STYLE.whole}"` : '');
    const day = field?.type === 'date' ? serialOf(text) : undefined;
    if (day !== undefined) return plain(day, ` s="${STYLE.date}"`);
    if (field?.type === 'timestamp') {
      const serial = serialIn(zone, text);
      if (serial !== undefined) return plain(serial, ` s="${STYLE.timestamp}"`);
      return textCell(cellRef, zone.spell(text), FRAGILE.test(text) ? STYLE.exact : 0);
    }
  }
  if (text.length > MOST_CHARACTERS)
    throw unfit(`A cell holds at most ${MOST_CHARACTERS} characters, and ${cellRef} has more`);
  return textCell(cellRef, text, FRAGILE.test(text) ? STYLE.exact : 0);
}

/** Nothing for a time that the zone's clocks show twice, which only text with an offset can tell apart. */
function serialIn(zone: TimeZone, iso: string): number | undefined {
  if (serialOf(iso) === undefined) return undefined;
  const moment = Date.parse(iso);
  const clock = moment + zone.offsetAt(moment);
  return zone.momentsOf(clock).length === 1 ? serialOf(new Date(clock).toISOString()) : undefined;
}

function fitsNumberCell(digits: string): boolean {
  return digits.replace(/\D/g, '').length <= MOST_DIGITS;
}

function textCell(cellRef: string, text: string, style: number): string {
  const escaped = escapeXml(
    text.replace(/_(?=x[\da-f]{4})/gi, '_x005F_').replace(NOT_XML, (character) => `_x${hexOf(character)}_`),
  );
  const content = style === STYLE.exact ? `<t xml:space="preserve">${escaped}</t>` : `<t>${escaped}</t>`;
  return `<c r="${cellRef}"${style ? ` s="${style}"` : ''} t="inlineStr"><is>${content}</is></c>`;
}

function lettersOf(index: number): string {
  return (index < 26 ? '' : lettersOf(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

function unfit(problem: string): RefineException {
  return new RefineException('limit_exceeded', `${problem}. Narrow the export, or ask for format=csv`);
}
