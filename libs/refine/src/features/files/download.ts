import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import contentDisposition from 'content-disposition';
import parseRange from 'range-parser';
import { RefineException } from '../../contract/errors.js';
import { type Exchange, type Reply, tagsIn } from '../http-api.js';
import type { ByteRange } from './file-storage.js';
import type { FileRow } from './table.js';
import type { Uploads } from './uploads.js';

/** Even a browser that showed a download, rather than saving it, would run nothing in it. */
const INERT = { 'X-Content-Type-Options': 'nosniff', 'Content-Security-Policy': "default-src 'none'; sandbox" };

/** Answers with a file, or with the part of it that `Range` names. Gives nothing if the storage has lost the file. */
export async function download(exchange: Exchange, file: FileRow, uploads: Uploads): Promise<Reply | undefined> {
  const { id, name, type, size } = file;
  // The bytes under an id never change.
  const headers = { ...INERT, ETag: `"${id}"`, 'Accept-Ranges': 'bytes' };
  if (tagsIn(exchange.header('if-none-match') ?? '').some((tag) => tag === id || tag === '*'))
    return { status: 304, headers };

  const isHead = exchange.request.method === 'HEAD';
  const range = isHead ? undefined : rangeOf(exchange, file);
  const content = isHead ? (await uploads.isStored(id)) && Readable.from([]) : await uploads.contentOf(id, range);
  if (!content) return undefined;
  closeTogether(content, exchange);

  const disposition = contentDisposition(name, { fallback: name.replace(/[^ -~]/gu, '_') });
  const length = range ? range.end - range.start + 1 : size;
  const body = new StreamableFile(content, { type, disposition, length });
  if (!range) return { body, headers };
  return { status: 206, body, headers: { ...headers, 'Content-Range': `bytes ${range.start}-${range.end}/${size}` } };
}

/** HTTP lets a server ignore a `Range`, as this does with one that is malformed or has several parts. */
function rangeOf(exchange: Exchange, { id, size }: FileRow): ByteRange | undefined {
  const [header, condition] = [exchange.header('range'), exchange.header('if-range')];
  if (!header || !/^bytes=/i.test(header) || (condition !== undefined && condition !== `"${id}"`)) return undefined;
  // The last bytes of a shorter file are all of it, which the parser would refuse.
  const clamped = header.replace(/(?<==-)\d+$/, (count) => String(Math.min(Number(count), size)));
  const ranges = parseRange(size, clamped, { combine: true });
  if (ranges === -1)
    throw new RefineException('range_not_satisfiable', `The range lies outside the file, which has ${size} bytes`, {
      headers: { 'Content-Range': `bytes */${size}` },
    });
  return ranges === -2 || ranges.length > 1 ? undefined : ranges[0];
}

/** A failure on the way breaks the connection, so that a short file never looks whole. */
function closeTogether(content: Readable, { response }: Exchange): void {
  const { raw = response as ServerResponse } = response as { raw?: ServerResponse };
  content.on('error', () => raw.destroy());
  if (raw.destroyed) content.destroy();
  else raw.on('close', () => content.destroy());
}
