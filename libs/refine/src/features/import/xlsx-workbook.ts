import { posix } from 'node:path';
import { remember } from '../../contract/values.js';
import { TimeZone } from '../shared/time-zone.js';
import type { Locale } from './locale/locale.js';
import { type Archive, brokenWorkbook } from './xlsx-archive.js';
import { CellFormat, type FormatContext } from './xlsx-format.js';

/** What a cell's style says of its value. */
export interface CellStyle {
  readonly format: CellFormat;
  /** Set when the text was typed after an apostrophe. */
  readonly exact: boolean;
}

/** All that the sheets have in common. */
export interface Workbook {
  sheets: { name: string; path: string; hidden: boolean }[];
  strings: string[];
  /** The first is that of a cell which names none. */
  styles: CellStyle[];
}

/**
 * The styles of our exports before they stated a zone, with a `'` for the exact one. Their times are in UTC, and this
 * list is all that tells them from other workbooks.
 */
const FIRST_EXPORTS = String.raw`0|0|yyyy\-mm\-dd|yyyy\-mm\-dd\ hh:mm:ss|0'|1|`;

export async function readWorkbook(archive: Archive, locale: Locale | undefined): Promise<Workbook> {
  const root = archive.has('_rels/.rels') ? await relationshipsOf(archive, '') : [];
  const path = root.find(({ type }) => type === 'officeDocument')?.path;
  if (!path) throw brokenWorkbook('it is an archive of another kind. Save it as xlsx or CSV');
  const parts = await relationshipsOf(archive, path);
  const workbook: Workbook = { sheets: [], strings: [], styles: [] };
  let from1904 = false;
  await archive.visit(path, {
    open(name, attributes) {
      if (name === 'workbookPr') from1904 ||= isTrue(attributes.date1904);
      if (name !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const part = parts.find((candidate) => candidate.id === id && candidate.type === 'worksheet');
      const hidden = /hidden/i.test(attributes.state ?? '');
      if (part) workbook.sheets.push({ name: attributes.name ?? '', path: part.path, hidden });
    },
  });
  if (workbook.sheets.length === 0) throw brokenWorkbook('it has no sheet');
  const [strings, styles] = ['sharedStrings', 'styles'].map((kind) => parts.find(({ type }) => type === kind)?.path);
  if (strings && archive.has(strings)) workbook.strings = await readStrings(archive, strings);
  const written = styles && archive.has(styles) ? await readStyles(archive, styles) : [];
  workbook.styles = stylesOf(written.length > 0 ? written : [{ format: 0, exact: false }], { locale, from1904 });
  return workbook;
}

async function relationshipsOf(archive: Archive, part: string): Promise<{ id?: string; type: string; path: string }[]> {
  const folder = posix.dirname(part);
  const found: { id?: string; type: string; path: string }[] = [];
  await archive.visit(posix.join(folder, '_rels', `${posix.basename(part)}.rels`), {
    open(_name, { Id, Type, Target }) {
      if (Type && Target)
        found.push({ id: Id, type: posix.basename(Type), path: posix.resolve('/', folder, Target).slice(1) });
    },
  });
  return found;
}

/** Collects the text of a string, in however many runs, without its phonetic guide. */
export class RichText {
  #text = '';
  #reading = false;
  #phonetic = false;

  toggle(name: string, isOpen: boolean): void {
    if (name === 'rPh') this.#phonetic = isOpen;
    else if (name === 't') this.#reading = isOpen && !this.#phonetic;
  }

  add(text: string): void {
    if (this.#reading) this.#text += text;
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return unescaped(text);
  }
}

/** A workbook spells a character that XML cannot hold as `_x000D_`. */
export function unescaped(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_escape, code: string) => String.fromCharCode(parseInt(code, 16)));
}

async function readStrings(archive: Archive, path: string): Promise<string[]> {
  const strings: string[] = [];
  const content = new RichText();
  await archive.visit(path, {
    open: (name) => content.toggle(name, true),
    text: (text) => content.add(text),
    close: (name) => (name === 'si' ? strings.push(content.take()) : content.toggle(name, false)),
  });
  return strings;
}

interface WrittenStyle {
  /** A code, or the number of a built-in one. */
  readonly format: string | number;
  readonly exact: boolean;
}

async function readStyles(archive: Archive, path: string): Promise<WrittenStyle[]> {
  const codes = new Map<number, string>();
  const styles: WrittenStyle[] = [];
  let inCellStyles = false;
  await archive.visit(path, {
    open(name, { numFmtId = 0, formatCode = '', quotePrefix }) {
      const id = Number(numFmtId);
      if (name === 'numFmt') codes.set(id, formatCode);
      if (name === 'cellXfs') inCellStyles = true;
      if (name === 'xf' && inCellStyles) styles.push({ format: codes.get(id) ?? id, exact: isTrue(quotePrefix) });
    },
    close: (name) => (inCellStyles &&= name !== 'cellXfs'),
  });
  return styles;
}

function stylesOf(written: readonly WrittenStyle[], context: FormatContext): CellStyle[] {
  const outline = written.slice(0, 6).map(({ format, exact }) => `${format}${exact ? "'" : ''}|`);
  const zone = outline.join('') === FIRST_EXPORTS ? TimeZone.statedAs('UTC') : undefined;
  const formats = new Map<string | number, CellFormat>();
  return written.map(({ format, exact }) => ({
    exact,
    format: remember(formats, format, () => new CellFormat(format, { ...context, zone })),
  }));
}

function isTrue(value: string | undefined): boolean {
  return value === '1' || value === 'true';
}
