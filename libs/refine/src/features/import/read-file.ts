import { badBody, quoted, RefineException } from '../../contract/errors.js';
import { remember } from '../../contract/values.js';
import { decompressed, type Exchange, tooLarge } from '../http-api.js';
import { FILE_TYPES } from '../shared/file-types.js';
import { type IncomingFile, isMultipart, receiveFile } from '../shared/multipart.js';
import { ColumnMap } from './column-map.js';
import { csvSheets } from './csv-sheets.js';
import type { Destinations } from './destinations.js';
import { asUtf8, bytesOf } from './encodings.js';
import type { Contents } from './entries.js';
import { jsonContents } from './json-contents.js';
import { firstCharacter } from './json-items.js';
import type { FileSettings } from './read-parameters.js';
import { tableContents } from './table-contents.js';
import { XLSX_PACKAGES } from './xlsx-archive.js';
import { xlsxSheets } from './xlsx-sheets.js';

/** Windows labels CSV as Excel's, and a browser labels what it does not know as bytes. The content decides. */
const RAW_TYPES = new Set<string>([
  ...Object.values(FILE_TYPES),
  'application/csv',
  'text/tab-separated-values',
  'application/ndjson',
  'application/jsonl',
  'application/vnd.ms-excel',
  'application/octet-stream',
]);
const ZIP = '504b';
const OLD_OFFICE = 'd0cf11e0';

type ReceivedFile = Omit<IncomingFile, 'content'> & { bytes: Buffer };

/** A request's body can be read only once, and its handler may have to start again. */
const received = new WeakMap<Exchange, Promise<ReceivedFile>>();

/** Takes the whole file before any row is written, so that no transaction waits on a slow client. */
export async function readFile(
  exchange: Exchange,
  destinations: Destinations,
  settings: FileSettings,
): Promise<Contents> {
  const { format, locale } = settings;
  const map = new ColumnMap(destinations, settings.columns ?? [], locale);
  const { type, charset, name, bytes } = await remember(received, exchange, () => receive(exchange, settings));

  const signature = bytes.toString('hex', 0, 4);
  if (signature === OLD_OFFICE)
    throw unreadable('The file is in the old xls format, or has a password. Save it as xlsx without one, or as CSV');
  const isZip = signature.startsWith(ZIP) && bytes[2]! < 0x09;
  if (format ? format === 'xlsx' : isZip || type === FILE_TYPES.xlsx) {
    if (!settings.offered.includes('xlsx'))
      throw unreadable(`xlsx is not offered until the server installs ${XLSX_PACKAGES.join(' and ')}. Send CSV`);
    return tableContents(await xlsxSheets(bytes, settings), map, settings);
  }
  const text = await asUtf8(bytes, settings.encoding ?? charset, locale);
  const claim = format ?? /\.(csv|tsv|json|ndjson|jsonl)$/i.exec(name ?? '')?.[1] ?? type;
  const isJson = /json/i.test(claim) || (!/[ct]sv|tab-/i.test(claim) && '[{'.includes(firstCharacter(text)));
  return isJson ? jsonContents(text, map, settings) : tableContents(csvSheets(text), map, settings);
}

async function receive({ request }: Exchange, settings: FileSettings): Promise<ReceivedFile> {
  const { limits } = settings;
  const refusal = (): RefineException => tooLarge('The file', 'importBytes', limits);
  const { type, charset, name, content } = await receiveFile(request, { bytes: limits.importBytes, refusal });
  if (!isMultipart(request) && type && !RAW_TYPES.has(type)) {
    content.destroy();
    const choices = [...settings.offered.map((offered) => FILE_TYPES[offered]), 'multipart/form-data'];
    throw unreadable(`A file of type ${quoted(type)} cannot be imported. Send one of: ${choices.join(', ')}`);
  }
  const bytes = await decompressed(request, await bytesOf(content), limits, 'importBytes');
  if (bytes.length === 0) throw badBody('The file is empty');
  if (!type) throw unreadable('The file needs a Content-Type, such as text/csv');
  return { type, charset, name, bytes };
}

function unreadable(message: string): RefineException {
  return new RefineException('unsupported_media_type', message);
}
