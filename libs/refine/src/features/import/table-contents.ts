import { quoted } from '../../contract/errors.js';
import { cloneValue } from '../../contract/json-number.js';
import type { Limits } from '../../contract/limits.js';
import type { Member } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { checkStructure, Invalid } from '../core-api.js';
import { Exact, holdsJson, holdsList, isNumeric, valueInText } from '../http-api.js';
import { CellReader, type Conventions } from './cell-reader.js';
import { quotesEverything } from './csv-sheets.js';
import type { Destinations } from './destinations.js';
import type { Contents, Entry } from './entries.js';
import { findHeader, type HeadedColumn, readHeading } from './header.js';
import { type Cell, isBlank, NumberCell, type Sheet, type SheetRow, textIn } from './sheet.js';

const TOTALS_LABEL = /^((grand |sub)?total[se]?|sum(me|a)?|gesamt(summe)?|totaal):?$/i;
const TOTALS = 'looks like a row of totals. Remove it, or if it is a record, move it up from the last row';

export interface TableSettings extends Conventions {
  limits: Limits;
  ignoresUnknown: boolean;
  /** Whether rows may change existing records. */
  updates: boolean;
}

interface Column extends HeadedColumn {
  readonly reader: CellReader;
  /** What decides whether the cell is a list, JSON or one value. */
  readonly holder: Member;
}

/** Reads a table once, to count its rows and to learn how each column writes numbers and dates. */
export async function tableContents(
  sheets: readonly Sheet[],
  destinations: Destinations,
  settings: TableSettings,
): Promise<Contents> {
  const { sheet, row: header } = await findHeader(sheets, destinations);
  const heading = readHeading(header, destinations, settings.ignoresUnknown);
  const columns = heading.columns.map((column): Column => {
    const { field, member, role } = column.destination;
    const reader = new CellReader(field, { ...settings, pointIsDecimal: sheet.pointIsDecimal });
    return { ...column, reader, holder: role === 'part' ? field : member };
  });
  const titles = Array.from(header.cells, textIn);
  const isHeader = ({ cells }: SheetRow): boolean =>
    columns.length > 1 && titles.every((title, index) => textIn(cells[index]) === title);
  async function* rows(): AsyncGenerator<SheetRow, void> {
    // Files that were joined together repeat their header, and one copied from Markdown ends with its fence.
    for await (const row of sheet.rows()) if (row.number > header.number && !isHeader(row) && !isFence(row)) yield row;
  }

  let total = 0;
  let last = header;
  for await (last of rows()) {
    const { cells } = last;
    total++;
    for (const { index, reader, holder } of columns)
      if (!(cells[index] instanceof NumberCell) && !holdsList(holder)) reader.survey(textIn(cells[index]));
  }
  const totalsRow = total > 1 && isTotals(last, columns) ? last.number : undefined;
  const reader = new EntryReader(columns, titles, !quotesEverything(header), settings);
  return {
    total,
    errors: heading.errors,
    ignoredColumns: heading.ignored,
    async *entries(): AsyncGenerator<Entry, void> {
      for await (const row of rows()) {
        const entry = reader.read(row);
        if (row.number === totalsRow)
          entry.errors.splice(0, Infinity, { row: totalsRow, column: null, message: TOTALS });
        yield entry;
      }
    },
    columnAt(path: string): string {
      const within = (name: string): Column | undefined =>
        columns.find(
          ({ destination }) => `${name}.`.startsWith(`${destination.name}.`) && destination.name !== path.split('.')[0],
        );
      const ofMember = columns.filter(({ destination }) => destination.member.name === path.split('.')[0]);
      return (within(path) ?? ofMember.find(({ destination }) => destination.role !== 'part'))?.header ?? path;
    },
  };
}

function isFence({ cells }: SheetRow): boolean {
  return cells.length === 1 && cells[0] === '```';
}

/** A word for a sum, and otherwise only numbers. */
function isTotals({ cells }: SheetRow, columns: readonly Column[]): boolean {
  const start = cells.findIndex(textIn);
  const numeric = columns.filter(({ destination }) => isNumeric(destination.field));
  return (
    numeric.length > 0 &&
    TOTALS_LABEL.test(textIn(cells[start])) &&
    columns.every((column) => column.index === start || numeric.includes(column) || isEmpty(cells[column.index]))
  );
}

class EntryReader {
  constructor(
    private readonly columns: readonly Column[],
    private readonly titles: readonly string[],
    private readonly trustsQuotes: boolean,
    private readonly settings: TableSettings,
  ) {}

  read({ number: row, cells }: SheetRow): Entry {
    const body: Row = {};
    const entry: Entry = { row, body, lookups: [], errors: [] };
    const stray = cells.findIndex((cell, index) => !this.titles[index] && textIn(cell) !== '');
    if (stray >= 0) {
      const message = `has ${quoted(textIn(cells[stray]))} in column ${stray + 1}, which has no header`;
      entry.errors.push({ row, column: null, message });
    }
    for (const column of this.columns) {
      const { member, role, field } = column.destination;
      const value = this.#valueIn(cells[column.index], column);
      if (value instanceof Invalid) entry.errors.push({ row, column: column.header, message: value.reason });
      else if (value === undefined) continue;
      else if (role === 'part') ((body[member.name] ??= {}) as Row)[field.name] = value;
      else if (role === 'value' || member.kind === 'field') body[member.name] = value;
      else entry.lookups.push({ relation: member, field, values: [value].flat() });
    }
    for (const column of this.columns) if (isEmpty(cells[column.index])) this.#fillBlank(entry, column);
    return entry;
  }

  /** Nothing for an empty cell. */
  #valueIn(cell: Cell, { reader, holder, destination: { field } }: Column): unknown {
    if (cell instanceof Invalid) return cell;
    const isText = holder.kind === 'field' && field.type === 'text' && !field.array;
    const isExact = cell instanceof Exact && this.trustsQuotes && field.type === 'text' && (isText || cell.text !== '');
    const content = cell instanceof NumberCell ? cell : isExact ? cell.text : textIn(cell);
    if (content === '' && !isExact) return undefined;
    if (!holdsList(holder) && !holdsJson(holder)) return reader.read(content);
    if (content instanceof NumberCell) return holdsList(holder) ? [reader.read(content)] : content.value;
    const value = valueInText(content, holder);
    if (value instanceof Invalid) return field.serialize || field.transform ? content : value;
    checkStructure(value, this.settings.limits);
    if (holdsJson(holder) || !Array.isArray(value)) return value;
    const items: unknown[] = value.map((item: unknown) =>
      typeof item === 'string' && field.type !== 'float' && field.type !== 'decimal' ? reader.read(item) : item,
    );
    return items.find((item) => item instanceof Invalid) ?? items;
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
}

function isEmpty(cell: Cell): boolean {
  return isBlank(cell) || (cell instanceof Exact && cell.text.trim() === '');
}
