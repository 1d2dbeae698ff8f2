import type { Field } from '../../contract/resource.js';
import { convert, Invalid, plainDigits } from '../core-api.js';
import { isNumeric } from '../http-api.js';
import { dateOfSerial } from '../shared/excel-dates.js';
import { NumberCell } from './sheet.js';
import { DateColumn, type DateOrder, readClock } from './written-dates.js';
import { type DecimalMark, NumberColumn } from './written-numbers.js';

/** What the request and the file say of how values are written. */
export interface Conventions {
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  pointIsDecimal?: boolean;
}

const YES = /^(y|yes|t|on|x|✓|✔|ja|wahr|waar|oui|vrai|s[iíì]|sim|vero|verdadeiro|verdadero)$/i;
const NO = /^(n|no|f|off|nein|nee|falsch|onwaar|non|faux|não|falso)$/i;
/** A spreadsheet keeps this many digits, and what follows them is noise. */
const SURE_DIGITS = 15;
const LOST_DIGITS = new Invalid('has lost digits to the spreadsheet. Format the column as text, and enter it again');
/** The numbers that are taken for a date that has lost its format: 1954 to 2119. */
const LIKELY_SERIALS = { from: 20_000, to: 80_000 };

/** Reads the single values of one column as their field wants them. */
export class CellReader {
  readonly #column?: NumberColumn | DateColumn;

  constructor(
    private readonly field: Field,
    { decimal, dateOrder, pointIsDecimal = false }: Conventions,
  ) {
    if (isNumeric(field)) this.#column = new NumberColumn(decimal, isWhole(field), pointIsDecimal);
    else if (field.type === 'date' || field.type === 'timestamp') this.#column = new DateColumn(dateOrder);
  }

  /** Every value is shown here before the first is read. */
  survey(text: string): void {
    this.#column?.survey(plainWidth(text));
  }

  /** An `Invalid` only for what the field could not tell itself. Any other wrong value is left for the field to refuse. */
  read(cell: string | NumberCell): unknown {
    const { field } = this;
    const value = cell instanceof NumberCell ? this.#fromNumber(cell) : this.#fromText(cell);
    if (value instanceof Invalid) return field.transform && typeof cell === 'string' ? cell : value;
    const converted = field.transform ? value : convert(field, value);
    return converted instanceof Invalid ? value : converted;
  }

  #fromText(text: string): unknown {
    const { field } = this;
    if (field.type === 'boolean') return YES.test(text) || (NO.test(text) ? false : text);
    if (field.type === 'time') return readClock(text);
    if (field.type === 'enum') return choiceIn(field, text);
    if (this.#column instanceof DateColumn && isLikelySerial(text)) return dateOfSerial(Number(text)).toJSON();
    const value = this.#column?.read(plainWidth(text)) ?? text;
    if (typeof value !== 'string' || !isNumeric(field) || field.type === 'float') return value;
    const [, mantissa] = /^[+-]?([\d.]+)e[+-]?\d{1,2}$/i.exec(value) ?? [];
    if (!mantissa) return isWhole(field) ? value.replace(/(?<=\d)\.0+$/, '') : value;
    // A spreadsheet shortens a whole number of twelve digits or more to such a form, and saves what it shows.
    const digits = plainDigits(Number(value));
    const wasCut =
      Math.abs(Number(value)) >= 1e11 && mantissa.replace('.', '').length < digits.replace(/\D/g, '').length;
    return wasCut ? LOST_DIGITS : digits;
  }

  #fromNumber({ value, width }: NumberCell): unknown {
    const { type } = this.field;
    if (type === 'float') return value;
    if (Math.abs(value) >= 10 ** SURE_DIGITS) return LOST_DIGITS;
    const digits = plainDigits(Number(value.toPrecision(SURE_DIGITS)));
    if (type === 'text') return /^\d+$/.test(digits) ? digits.padStart(width, '0') : digits;
    return type === 'date' || type === 'timestamp' ? this.#fromText(digits) : digits;
  }
}

function isLikelySerial(text: string): boolean {
  return /^\d{5}(\.\d+)?$/.test(text) && Number(text) >= LIKELY_SERIALS.from && Number(text) <= LIKELY_SERIALS.to;
}

/** East Asian keyboards type digits and punctuation in full width. */
function plainWidth(text: string): string {
  return text.replace(/[\uFF01-\uFF5E]/g, (character) => character.normalize('NFKC'));
}

function isWhole({ type }: Field): boolean {
  return type === 'integer' || type === 'bigint';
}

/** Names that differ only in case, spacing and punctuation have the same key. */
export function looseKey(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}\p{M}]/gu, '');
}

function choiceIn({ values = [] }: Field, text: string): unknown {
  if (values.some((value) => String(value) === text)) return text;
  const keyOf = (name: string): string => name.toLowerCase().replace(/(?<=\p{L})[\s_-]+(?=\p{L})/gu, '');
  const matches = values.filter((value) => keyOf(String(value)) === keyOf(text));
  return matches.length === 1 ? matches[0] : text;
}
