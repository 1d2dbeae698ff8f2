import { badQuery, quoted } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { suggest } from '../../contract/suggest.js';
import { Invalid } from '../core-api.js';
import { Exact, tooLarge } from '../http-api.js';
import { dateOfSerial } from '../shared/excel-dates.js';
import { type Cell, isBlank, MOST_COLUMNS, NumberCell, type Sheet, type SheetRow } from './sheet.js';
import { Archive, brokenWorkbook, type XmlVisitor } from './xlsx-archive.js';
import { readWorkbook, RichText, type Workbook } from './xlsx-workbook.js';

/** The sheet of that name, or else those that are not hidden. */
export async function xlsxSheets(bytes: Buffer, limits: Limits, named: string | undefined): Promise<Sheet[]> {
  const archive = await Archive.open(bytes, limits);
  const workbook = await readWorkbook(archive);
  const sheets = workbook.sheets.filter(({ name, hidden }) => (named === undefined ? !hidden : name === named));
  if (named !== undefined && sheets.length === 0) {
    const names = workbook.sheets.map(({ name }) => name);
    throw badQuery('sheet', `there is no sheet ${quoted(named)}.${suggest(named, names)}`);
  }
  return sheets.map(({ name, path }) => {
    // They are listed after the cells, so only a later reading can use them.
    let merges: Merges = new Map();
    return {
      name,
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
  readonly #content = new RichText();
  #cells: Cell[] = [];
  #row = 0;
  #characters = 0;
  #column = -1;
  #cell: Record<string, string> = {};
  #isFormula = false;

  constructor(
    private readonly workbook: Workbook,
    private readonly merges: Merges,
    private readonly limits: Limits,
  ) {}

  open(name: string, attributes: Record<string, string>): void {
    if (name === 'row') {
      this.#row = Number(attributes.r) || this.#row + 1;
      [this.#cells, this.#column] = [[], -1];
    } else if (name === 'c') {
      this.#column = attributes.r ? columnIn(attributes.r) : this.#column + 1;
      if (this.#column < 0 || this.#column >= MOST_COLUMNS) throw brokenWorkbook('a cell is outside its sheet');
      [this.#cell, this.#isFormula] = [attributes, false];
    } else if (name === 'mergeCell') {
      const [, first, lastRow] = /^([A-Z]+\d+):[A-Z]+(\d+)$/.exec(attributes.ref ?? '') ?? [];
      if (first) this.foundMerges.set(first, Number(lastRow));
    } else if (name === 'f') this.#isFormula = true;
    else this.#content.toggle(name, true);
  }

  text(text: string): void {
    this.#content.add(text);
  }

  close(name: string): void {
    if (name === 'c') {
      const cell = this.#cellOf(this.#content.take());
      if (isBlank(cell)) return;
      const lastRow = this.merges.get(this.#cell.r ?? '');
      if (lastRow) this.#spanning.set(this.#column, { cell, lastRow });
      this.#put(this.#column, cell);
    } else if (name !== 'row') this.#content.toggle(name, false);
    else if (this.#cells.length > 0) this.#endRow();
  }

  #endRow(): void {
    for (const [column, { cell, lastRow }] of this.#spanning) {
      if (this.#row > lastRow) this.#spanning.delete(column);
      else if (this.#cells[column] === undefined) this.#put(column, cell);
    }
    this.rows.push({ number: this.#row, cells: this.#cells });
  }

  /** A workbook stores a repeated text once, so what it unpacks to is only known by counting each use. */
  #put(column: number, cell: Cell): void {
    this.#characters += cell instanceof Exact ? cell.text.length : typeof cell === 'string' ? cell.length : 1;
    if (this.#characters > this.limits.importBytes) throw tooLarge('The unpacked file', 'importBytes', this.limits);
    this.#cells[column] = cell;
  }

  #cellOf(content: string): Cell {
    const { strings, styles, from1904 } = this.workbook;
    const { t: type = 'n', s: styleIndex = 0 } = this.#cell;
    const style = styles[Number(styleIndex)] ?? {};
    if (type === 'e') return new Invalid(`holds the error ${quoted(content)}`);
    if (type === 'inlineStr' || type === 'str' || (type === 's' && content)) {
      const text = type === 's' ? strings[Number(content)] : content;
      if (text === undefined) throw brokenWorkbook(`row ${this.#row} refers to text that is missing`);
      return style.exact ? new Exact(text) : text.trim();
    }
    if (!content)
      return this.#isFormula ? new Invalid('is a formula with no result. Open the file and save it again') : undefined;
    if (type === 'b') return content === '1' || content === 'true' ? 'TRUE' : 'FALSE';
    if (type === 'd') return content;
    const value = Number(content);
    if (!Number.isFinite(value)) throw brokenWorkbook(`row ${this.#row} has a number that cannot be read`);
    return style.moment ? momentText(value, from1904) : new NumberCell(value, style.width);
  }
}

function columnIn(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) >= 65; index++)
    column = column * 26 + reference.charCodeAt(index) - 64;
  return column - 1;
}

/** A time, a day, or both. */
function momentText(serial: number, from1904: boolean): string | Invalid {
  const iso = dateOfSerial(serial, from1904).toJSON() as string | null;
  if (iso?.length !== 24) return new Invalid('is a date that is out of range');
  const [day, time] = [iso.slice(0, 10), iso.slice(11, 23).replace('.000', '')];
  if (serial >= 0 && serial < 1) return time;
  return time === '00:00:00' ? day : `${day} ${time}`;
}
