import { quoted } from '../../contract/errors.js';
import { cloneValue } from '../../contract/json-number.js';
import type { Member } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { checkStructure, Invalid, plainDigits } from '../core-api.js';
import { Exact, holdsJson, holdsList, SHORTENED_NUMBER, SPREADSHEET_ERROR, valueInText } from '../http-api.js';
import type { CellReader } from './cell-reader.js';
import { isWritten } from './destinations.js';
import type { Entry, Unwritten } from './entries.js';
import type { HeadedColumn } from './header.js';
import { withZones } from './json-zones.js';
import { rowErrorOf, Unsettled } from './question.js';
import type { FileSettings } from './read-parameters.js';
import { type Cell, ErrorCell, isEmpty, NumberCell, type SheetRow, textIn } from './sheet.js';
import { LOST_DIGITS, momentText } from './xlsx-values.js';

export interface Column extends HeadedColumn {
  readonly reader: CellReader;
  /** What decides whether the cell is a list, JSON or one value. */
  readonly holder: Member;
}

export interface TableLayout {
  readonly columns: readonly Column[];
  /** Absent in a workbook. */
  readonly delimiter?: string;
  /** Whether quotes around a cell mean that it is exactly that text. */
  readonly trustsQuotes: boolean;
  /** The refusal of a row that has a value where no column is. */
  strayIn(cells: readonly Cell[]): Invalid | undefined;
}

/** Makes the body of a write from a row's cells. */
export class EntryReader {
  readonly #written: readonly Column[];
  readonly #unwritten: readonly Column[];

  constructor(
    private readonly layout: TableLayout,
    private readonly settings: FileSettings,
  ) {
    this.#written = layout.columns.filter(({ destination }) => isWritten(destination));
    this.#unwritten = layout.columns.filter(({ destination }) => !isWritten(destination));
  }

  read({ number: row, cells }: SheetRow): Entry {
    const body: Row = {};
    const unwritten: Unwritten[] = [];
    const entry: Entry = { row, body, lookups: [], errors: [], unwritten, texts: () => this.#textsOf(cells) };
    const stray = this.layout.strayIn(cells);
    if (stray) entry.errors.push(rowErrorOf(row, null, stray));
    for (const column of this.#written) {
      const { member, role, field } = column.destination;
      const value = this.#valueIn(cells[column.index], column);
      if (value instanceof Invalid) entry.errors.push(rowErrorOf(row, column.header, value));
      else if (value === undefined) continue;
      else if (role === 'part') ((body[member.name] ??= {}) as Row)[field.name] = value;
      else if (role === 'value' || member.kind === 'field') body[member.name] = value;
      else entry.lookups.push({ relation: member, field, values: [value].flat() });
    }
    for (const column of this.#written) if (isEmpty(cells[column.index])) this.#fillBlank(entry, column);
    for (const column of this.#unwritten) {
      const { index, header, destination } = column;
      const value = this.#valueIn(cells[index], column) ?? null;
      // A serializer may show anything, so what cannot be read is still compared as text.
      if (value instanceof Unsettled && !destination.field.serialize) entry.errors.push(rowErrorOf(row, header, value));
      else
        unwritten.push({
          column: header,
          destination,
          value: value instanceof Invalid ? this.#textOf(cells[index], column) : value,
        });
    }
    return entry;
  }

  /** Nothing for an empty cell. */
  #valueIn(cell: Cell, { reader, holder, destination: { field } }: Column): unknown {
    if (cell instanceof Invalid) return cell;
    const isText = holder.kind === 'field' && field.type === 'text' && !field.array;
    const isExact =
      cell instanceof Exact && this.layout.trustsQuotes && field.type === 'text' && (isText || cell.text !== '');
    const content = cell instanceof NumberCell ? cell : isExact ? cell.text : textIn(cell);
    if (content === '' && !isExact) return undefined;
    const damage = field.type === 'text' && typeof content === 'string' && this.#damageIn(content, isExact);
    if (damage) return damage;
    if (!holdsList(holder) && !holdsJson(holder)) return reader.read(content);
    if (content instanceof NumberCell && !holdsList(holder)) return content.value;
    const value = content instanceof NumberCell ? [content] : valueInText(content, holder);
    if (value instanceof Invalid) return field.serialize || field.transform ? content : value;
    if (typeof content === 'string') checkStructure(value, this.settings.limits);
    if (typeof content === 'string' && (holdsJson(holder) || !Array.isArray(value)))
      return withZones(value, holder, this.settings.tz);
    const items = (value as unknown[]).map((item) =>
      item instanceof NumberCell || (typeof item === 'string' && field.type !== 'float' && field.type !== 'decimal')
        ? reader.read(item)
        : item,
    );
    return items.find((item) => item instanceof Invalid) ?? items;
  }

  /** CSV has no types, so what a spreadsheet saved in place of a value would pass for text. */
  #damageIn(text: string, isExact: boolean): Invalid | undefined {
    const { delimiter } = this.layout;
    // Quotes that the delimiter made necessary say nothing.
    if (delimiter === undefined || (isExact && !text.includes(delimiter))) return undefined;
    if (SHORTENED_NUMBER.test(text)) return LOST_DIGITS;
    if (!SPREADSHEET_ERROR.test(text)) return undefined;
    return new Invalid(`holds the error ${quoted(text)}. If that is its text, put it in quotes`);
  }

  /** An empty cell is null where that is allowed. Elsewhere it is left out, or puts the default back. */
  #fillBlank({ body: given, lookups }: Entry, { holder, destination }: Column): void {
    const { member, role, field, mayBeUnseen } = destination;
    const body = given as Row;
    if (mayBeUnseen || field.writeOnly) return;
    if (role === 'part') {
      const hasOthers = body[member.name] !== undefined && body[member.name] !== null;
      if (hasOthers && field.nullable) (body[member.name] as Row)[field.name] ??= null;
      else if (!hasOthers && member.nullable) body[member.name] = null;
      return;
    }
    if (member.name in body || member.primary || lookups.some(({ relation }) => relation === member)) return;
    const { updates } = this.settings;
    if (holder.kind === 'relation' && holder.toMany) body[member.name] = updates ? [] : undefined;
    else if (member.nullable) body[member.name] = null;
    else if (updates && member.kind === 'field') body[member.name] = cloneValue(member.default);
    if (body[member.name] === undefined) delete body[member.name];
  }

  #textsOf(cells: readonly Cell[]): (string | null)[] {
    const columns = new Map(this.layout.columns.map((column) => [column.index, column]));
    return Array.from(cells, (cell, index) => this.#textOf(cell, columns.get(index)));
  }

  #textOf(cell: Cell, column: Column | undefined): string | null {
    if (cell instanceof ErrorCell || (cell instanceof Exact && this.layout.trustsQuotes)) return cell.text;
    if (!(cell instanceof NumberCell)) return textIn(cell) || null;
    const type = column?.destination.field.type;
    const value = cell.format.isNumber || type === 'text' ? column?.reader.read(cell) : momentText(cell, type);
    return typeof value === 'string' ? value : plainDigits(typeof value === 'number' ? value : cell.value);
  }
}
