import { badQuery, quoted } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { suggest } from '../../contract/suggest.js';
import { Exact, tooLarge } from '../http-api.js';
import type { Locale } from './locale/locale.js';
import { asking } from './question.js';
import { type Cell, ErrorCell, isBlank, MOST_COLUMNS, NumberCell, type Sheet, type SheetRow } from './sheet.js';
import { Archive, brokenWorkbook, type XmlVisitor } from './xlsx-archive.js';
import { readWorkbook, RichText, unescaped, type Workbook } from './xlsx-workbook.js';

const NO_RESULT = new ErrorCell('#N/A', 'is a formula with no result. Open the file and save it again');

/** Every sheet. Those that may be imported are the one of that name, or else those that are not hidden. */
export async function xlsxSheets(
  bytes: Buffer,
  { limits, locale, sheet: named }: { limits: Limits; locale?: Locale; sheet?: string },
): Promise<Sheet[]> {
  const archive = await Archive.open(bytes, limits);
  const workbook = await readWorkbook(archive, locale);
  const names = workbook.sheets.map(({ name }) => name);
  if (named !== undefined && !names.includes(named)) {
    const refusal = badQuery('sheet', `there is no sheet ${quoted(named)}.${suggest(named, names)}`);
    throw asking(refusal, { parameter: 'sheet', choices: names.map((value) => ({ value })) });
  }
  return workbook.sheets.map(({ name, path, hidden }) => {
    // They are listed after the cells, so only a later reading can use them.
    let merges: Merges = new Map();
    return {
      name,
      isPassedOver: named === undefined ? hidden : name !== named,
      async *rows(): AsyncGenerator<SheetRow, void> {
        const reader = new RowReader(workbook, merges, limits);
        for await (const _piece of archive.visitSlowly(path, reader)) yield* reader.rows.splice(0);
        merges = reader.foundMerges;
      },
    };
  });
}

/** The last row of each group of merged cells, by the reference of its first cell. */
type Merges = Map<string, number>;

class RowReader implements XmlVisitor {
  readonly rows: SheetRow[] = [];
  readonly foundMerges: Merges = new Map();
  /** By column: a merged cell, whose value belongs to every row that it spans. */
  readonly #spanning = new Map<number, { cell: Cell; lastRow: number }>();
  readonly #inline = new RichText();
  #cells: Cell[] = [];
  #formulas?: Map<number, string>;
  #row = 0;
  #characters = 0;
  #column = -1;
  #cell: Record<string, string> = {};
  /** The texts of the cell's value and formula, and which of them is being read. */
  #parts: { v?: string; f?: string } = {};
  #part?: 'v' | 'f';

  constructor(
    private readonly workbook: Workbook,
    private readonly merges: Merges,
    private readonly limits: Limits,
  ) {}

  open(name: string, attributes: Record<string, string>): void {
    if (name === 'row') {
      this.#row = Number(attributes.r) || this.#row + 1;
      [this.#cells, this.#formulas, this.#column] = [[], undefined, -1];
    } else if (name === 'c') {
      this.#column = attributes.r ? columnIn(attributes.r) : this.#column + 1;
      if (this.#column < 0 || this.#column >= MOST_COLUMNS) throw brokenWorkbook('a cell is outside its sheet');
      [this.#cell, this.#parts] = [attributes, {}];
    } else if (name === 'mergeCell') {
      const [, first, lastRow] = /^([A-Z]+\d+):[A-Z]+(\d+)$/.exec(attributes.ref ?? '') ?? [];
      if (first) this.foundMerges.set(first, Number(lastRow));
    } else if (name === 'v' || name === 'f') this.#parts[(this.#part = name)] = '';
    else this.#inline.toggle(name, true);
  }

  text(text: string): void {
    if (this.#part) this.#parts[this.#part] += text;
    else this.#inline.add(text);
  }

  close(name: string): void {
    this.#part = undefined;
    if (name === 'c') {
      if (this.#parts.f) (this.#formulas ??= new Map()).set(this.#column, this.#parts.f);
      const cell = this.#cellOf(this.#inline.take());
      if (isBlank(cell)) return;
      const lastRow = this.merges.get(this.#cell.r ?? '');
      if (lastRow) this.#spanning.set(this.#column, { cell, lastRow });
      this.#put(this.#column, cell);
    } else if (name !== 'row') this.#inline.toggle(name, false);
    else if (this.#cells.length > 0) this.#endRow();
  }

  #endRow(): void {
    for (const [column, { cell, lastRow }] of this.#spanning) {
      if (this.#row > lastRow) this.#spanning.delete(column);
      else if (this.#cells[column] === undefined) this.#put(column, cell);
    }
    this.rows.push({ number: this.#row, cells: this.#cells, formulas: this.#formulas });
  }

  /** A workbook stores a repeated text once, so what it unpacks to is only known by counting each use. */
  #put(column: number, cell: Cell): void {
    this.#characters += cell instanceof Exact ? cell.text.length : typeof cell === 'string' ? cell.length : 1;
    if (this.#characters > this.limits.importBytes) throw tooLarge('The unpacked file', 'importBytes', this.limits);
    this.#cells[column] = cell;
  }

  /** Some programs write a value beside a cell's inline text, which is then what a spreadsheet shows. */
  #cellOf(inline: string): Cell {
    const { strings, styles } = this.workbook;
    const { t: type = 'n', s: styleIndex = 0 } = this.#cell;
    const { v: content = '', f: formula } = this.#parts;
    const { format, exact } = styles[Number(styleIndex)] ?? styles[0]!;
    if (type === 'e') return new ErrorCell(content);
    if (type === 'inlineStr' || type === 'str' || (type === 's' && content) || (inline && !content)) {
      const text = type === 's' && content ? strings[Number(content)] : inline || unescaped(content);
      if (text === undefined) throw brokenWorkbook(`row ${this.#row} refers to text that is missing`);
      return exact ? new Exact(text) : text.trim();
    }
    if (!content) return formula === undefined ? undefined : NO_RESULT;
    if (type === 'b') return content === '1' || content === 'true' ? 'TRUE' : 'FALSE';
    if (type === 'd') return format.kind === 'date' ? content.replace(/T00:00:00(\.0+)?$/, '') : content;
    const value = Number(content);
    if (!Number.isFinite(value)) throw brokenWorkbook(`row ${this.#row} has a number that cannot be read`);
    return new NumberCell(value, format, formula !== undefined);
  }
}

/** The index of the column in a reference such as `C7`. */
export function columnIn(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) >= 65; index++)
    column = column * 26 + reference.charCodeAt(index) - 64;
  return column - 1;
}
