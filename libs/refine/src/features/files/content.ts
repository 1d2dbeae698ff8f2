import { createReadStream } from 'node:fs';
import { extname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { FileInfo } from './file-info.js';

export const SVG = 'image/svg+xml';

const SAMPLE_BYTES = 64 * 1024;
const NAME_BYTES = 200;
/** Text has no signature, so the name tells which kind it is. None of these can run. */
const TEXT_TYPES = new Map([
  ['txt', 'text/plain'],
  ['log', 'text/plain'],
  ['csv', 'text/csv'],
  ['tsv', 'text/tab-separated-values'],
  ['md', 'text/markdown'],
  ['ics', 'text/calendar'],
  ['json', 'application/json'],
  ['ndjson', 'application/x-ndjson'],
]);
/** The formats that are written as text. Ordinary text can start as their signatures do, so these ask for more. */
const TEXT_FORMATS = new Map([
  ['application/pdf', /^%PDF-\d\.\d/],
  ['application/xml', /^<\?xml\s+version/],
  ['application/rtf', /^\{\\rtf1/],
  ['application/postscript', /^%!PS/],
  ['application/eps', /^%!PS/],
  ['application/pgp-encrypted', /^-----BEGIN PGP MESSAGE-----/],
  ['model/stl', /^solid.*\r?\n\s*facet\s+normal\s/i],
  ['text/calendar', /^BEGIN:VCALENDAR\s/],
  ['text/vcard', /^BEGIN:VCARD\s/],
  ['text/vtt', /^WEBVTT/],
]);
/** What a browser would open as a page, once it is saved. */
const PAGE_EXTENSION = /^([sx]?html?|xht|mht(ml)?|hta|svgz?|xml|xslt?)$/;

// oxlint-disable-next-line no-control-regex -- they are what it looks for
const CONTROL_CHARACTER = /[\0-\x08\x0b\x0e-\x19\x1c-\x1f]/;

interface Kind {
  mime: string;
  ext: string;
}

/** What a file is by its content, and a name for it that is safe to hand to a browser. */
export async function identify(path: string, givenName = ''): Promise<Pick<FileInfo, 'name' | 'type'>> {
  const name = cleanName(givenName);
  const extension = extname(`_${name}`).slice(1).toLowerCase();
  const { mime, ext } = await kindOf(path, extension);
  return { type: mime, name: PAGE_EXTENSION.test(extension) && extension !== ext ? `${name}.${ext}` : name };
}

async function kindOf(path: string, extension: string): Promise<Kind> {
  const sample = decode(await buffer(createReadStream(path, { end: SAMPLE_BYTES - 1 })));
  const named = TEXT_TYPES.get(extension);
  // Exports of old systems have stray control characters, while binary formats have zero bytes.
  if (named && !sample.includes('\0')) return { mime: named, ext: 'txt' };
  const text = CONTROL_CHARACTER.test(sample) ? undefined : sample;
  if (text !== undefined && isHtml(text)) return { mime: 'text/plain', ext: 'txt' };
  if (text !== undefined && rootElementOf(text) === 'svg') return { mime: SVG, ext: 'svg' };
  const { fileTypeFromFile } = await import('file-type');
  // A file that is cut off inside its signature is of no known type.
  const known = await fileTypeFromFile(path).catch(() => undefined);
  // Some signatures are a few letters, such as the `BM` of a bitmap, which text can start with too.
  if (known && (text === undefined || TEXT_FORMATS.get(known.mime)?.test(text))) return known;
  if (text === undefined) return { mime: 'application/octet-stream', ext: 'bin' };
  return { mime: 'text/plain', ext: 'txt' };
}

function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8').decode(bytes);
}

function isHtml(text: string): boolean {
  return /^\s*<!doctype html/i.test(text) || rootElementOf(text)?.toLowerCase() === 'html';
}

function rootElementOf(text: string): string | undefined {
  if (!text.trimStart().startsWith('<')) return undefined;
  return /<([a-z][\w:-]*)/i.exec(text.replace(/<!--.*?(-->|$)/gs, ''))?.[1];
}

/** Without folders, without characters that hide or reorder others, and short enough for any file system. */
function cleanName(given: string): string {
  const name = given
    .toWellFormed()
    // A browser's form escapes these three characters, and no others.
    .replace(/%(22|0D|0A)/g, decodeURIComponent)
    .split(/[/\\]/)
    .at(-1)!
    .replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, '')
    .normalize()
    .replace(/(?<![\s.])[\s.]+$/, '')
    .trim();
  if (Buffer.byteLength(name) <= NAME_BYTES) return name || 'file';
  const extension = /\.\w{1,10}$/.exec(name)?.[0] ?? '';
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(NAME_BYTES - extension.length));
  return cleanName(name.slice(0, read) + extension);
}
