import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { badBody, badQuery, quoted } from '../../contract/errors.js';

/** The longer marks come first, as one of UTF-32's starts like one of UTF-16's. */
const MARKS = Object.entries({
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  efbbbf: 'utf-8',
  fffe: 'utf-16le',
  feff: 'utf-16be',
});
/** What other code pages look like when they are read as Windows-1252. */
const NOT_WESTERN = /\uFFFD|[\u00A1-\u00FF]{4}|[a-z][ŽŸŠŒƒ]|[a-z][‡ˆ‰‹†][a-z]/;
const NAME_IT = 'Save it as UTF-8, or name its character set, as in encoding=windows-1251';

/** A text file as UTF-8 with no byte order mark. A mark decides; then `named`; then the bytes themselves. */
export function asUtf8(bytes: Buffer, named: string | undefined): Buffer {
  if (named !== undefined && (!iconv.encodingExists(named) || /^(base64|hex)$/i.test(named)))
    throw badQuery('encoding', `${quoted(named)} is not a character set. Use a name such as windows-1252`);
  const start = bytes.toString('hex', 0, 4);
  const encoding = MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? named ?? encodingOf(bytes);
  const isUtf8Already = /^utf-?8$/i.test(encoding);
  if (isUtf8Already ? !isUtf8(bytes) : /^utf-?16/i.test(encoding) && bytes.length % 2 === 1)
    throw badBody(`The file is not valid ${encoding.toUpperCase()}. ${NAME_IT}`);
  let text = isUtf8Already ? bytes : Buffer.from(iconv.decode(bytes, encoding));
  while (text.toString('hex', 0, 3) === 'efbbbf') text = text.subarray(3);
  // Old programs end a file with Ctrl-Z.
  return text.at(-1) === 0x1a ? text.subarray(0, -1) : text;
}

function encodingOf(bytes: Buffer): string {
  const head = bytes.subarray(0, 256);
  const zerosAt = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > head.length / 8 && zerosAt(0) < zerosAt(1) / 4) return 'utf-16le';
  if (zerosAt(0) > head.length / 8 && zerosAt(1) < zerosAt(0) / 4) return 'utf-16be';
  if (head.includes(0)) throw badBody('The file is not CSV, xlsx, JSON or NDJSON: it holds binary data');
  if (isUtf8(bytes)) return 'utf-8';
  const text = bytes.toString('latin1');
  if (/\xC3[\x80-\xBF]|\xE2\x80[\x80-\xBF]/.test(text))
    throw badBody(`The file mixes UTF-8 with another character set. ${NAME_IT}`);
  if (NOT_WESTERN.test(iconv.decode(bytes, 'windows-1252')))
    throw badBody(`The file is neither UTF-8 nor Windows-1252. ${NAME_IT}`);
  return 'windows-1252';
}
