import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import iconv from 'iconv-lite';
import { badBody, badQuery, quoted } from '../../contract/errors.js';
import { byteSlicesOf } from '../../contract/pacing.js';
import { concat } from '../../contract/pieces.js';
import { encodingChoices } from './encodings-offered.js';
import type { Locale } from './locale/locale.js';
import { asking } from './question.js';

const DECODED_BYTES = 256 * 1024;

/** The longer marks come first, as one of UTF-32's starts like one of UTF-16's. */
const MARKS = Object.entries({
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  efbbbf: 'utf-8',
  fffe: 'utf-16le',
  feff: 'utf-16be',
});

/** Node's own `buffer()` encodes and copies the whole of a stream in one go, several times over. */
export async function bytesOf(stream: AsyncIterable<string | Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of stream) chunks.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
  return concat(chunks);
}

/** A text file as UTF-8 with no byte order mark. The mark decides, or else `named`, or else it is UTF-8. */
export async function asUtf8(bytes: Buffer, named: string | undefined, locale: Locale | undefined): Promise<Buffer> {
  if (named !== undefined && (!iconv.encodingExists(named) || /^(base64|hex)$/i.test(named)))
    throw badQuery('encoding', `${quoted(named)} is not a character set. Use a name such as windows-1252`);
  const start = bytes.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  const encoding = marked ?? named ?? 'utf-8';
  // `TextDecoder` would throw on invalid bytes, but Node 20's reads Windows-1252 as Latin-1, and lacks the DOS sets.
  const text = await bytesOf(Readable.from(byteSlicesOf(bytes, DECODED_BYTES)).pipe(iconv.decodeStream(encoding)));
  const isValid = /^utf-?8$/i.test(encoding) ? isUtf8(bytes) : !text.includes('\uFFFD');
  const isBinary = text.subarray(0, 256).includes(0);
  // ISO-2022 shifts between sets by escapes, so its bytes pass for UTF-8. `iconv-lite` does not read it.
  if (!marked && !named && isValid && text.includes('\u001B$'))
    throw badBody('The file is in ISO-2022 (JIS), which is not read. Save it as UTF-8');
  if (isValid && !isBinary) return text;

  const problem = `The file ${isBinary ? 'holds binary data, or ' : ''}is not valid ${encoding.toUpperCase()}`;
  if (marked) throw badBody(`${problem}, which its byte order mark says that it is. Save it again`);
  const refusal = badBody(`${problem}. Save it as UTF-8, or name its character set, as in encoding=windows-1252`);
  throw asking(refusal, { parameter: 'encoding', choices: encodingChoices(bytes, locale) });
}
