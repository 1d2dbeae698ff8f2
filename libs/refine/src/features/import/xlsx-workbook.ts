import { posix } from 'node:path';
import { type Archive, brokenWorkbook } from './xlsx-archive.js';

/** What a cell's style says of its value. */
export interface CellStyle {
  /** Set when the number is a moment. */
  moment?: boolean;
  /** The digits that a format such as `00000` pads to. */
  width?: number;
  /** Set when the text was typed after an apostrophe. */
  exact?: boolean;
}

/** All that the sheets have in common. */
export interface Workbook {
  sheets: { name: string; path: string; hidden: boolean }[];
  strings: string[];
  styles: CellStyle[];
  from1904: boolean;
}

/** The ranges of built-in number formats that show a date or a time. */
const MOMENT_FORMATS = [
  [14, 22],
  [27, 36],
  [45, 47],
  [50, 58],
] as const;

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const root = archive.has('_rels/.rels') ? await relationshipsOf(archive, '') : [];
  const path = root.find(({ type }) => type === 'officeDocument')?.path;
  if (!path) throw brokenWorkbook('it is an archive of another kind. Save it as xlsx or CSV');
  const parts = await relationshipsOf(archive, path);
  const workbook: Workbook = { sheets: [], strings: [], styles: [], from1904: false };
  await archive.visit(path, {
    open(name, attributes) {
      if (name === 'workbookPr') workbook.from1904 = isTrue(attributes.date1904);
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
  if (styles && archive.has(styles)) workbook.styles = await readStyles(archive, styles);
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
    else if (name === 't' || name === 'v') this.#reading = isOpen && !this.#phonetic;
  }

  add(text: string): void {
    if (this.#reading) this.#text += text;
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return text.replace(/_x([\da-f]{4})_/gi, (_escape, code: string) => String.fromCharCode(parseInt(code, 16)));
  }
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

async function readStyles(archive: Archive, path: string): Promise<CellStyle[]> {
  const formats = new Map<number, CellStyle>();
  const styles: CellStyle[] = [];
  let inCellStyles = false;
  await archive.visit(path, {
    open(name, { numFmtId, formatCode = '', quotePrefix }) {
      const id = Number(numFmtId);
      if (name === 'numFmt') formats.set(id, meaningOf(formatCode));
      if (name === 'cellXfs') inCellStyles = true;
      if (name !== 'xf' || !inCellStyles) return;
      const format = formats.get(id) ?? { moment: MOMENT_FORMATS.some(([low, high]) => id >= low && id <= high) };
      styles.push({ ...format, exact: isTrue(quotePrefix) });
    },
    close: (name) => (inCellStyles &&= name !== 'cellXfs'),
  });
  return styles;
}

function meaningOf(code: string): CellStyle {
  const bare = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|\[[^\]]*\]/g, '');
  return { moment: /[dmyhs]/i.test(bare), width: /^0+$/.test(bare) ? bare.length : 0 };
}

function isTrue(value: string | undefined): boolean {
  return value === '1' || value === 'true';
}
