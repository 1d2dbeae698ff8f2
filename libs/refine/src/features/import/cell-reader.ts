import type { Field } from '../../contract/resource.js';
import { convert, Invalid, plainDigits } from '../core-api.js';
import { isNumeric } from '../http-api.js';
import { dateOfSerial } from '../shared/excel-dates.js';
import type { ColumnConventions } from './conventions.js';
import { booleanIn } from './locale/booleans.js';
import { folded } from './locale/plain-text.js';
import { NumberCell } from './sheet.js';
import { DateColumn, readClock } from './written-dates.js';
import { NumberColumn } from './written-numbers.js';
import { digitsOf, LOST_DIGITS, momentText, numberFor, shownText } from './xlsx-values.js';

/** The numbers that are taken for a date that has lost its format: 1954 to 2119. */
const LIKELY_SERIALS = { from: 20_000, to: 80_000 };

/** Reads the single values of one column as their field wants them. */
export class CellReader {
  readonly #numbers?: NumberColumn;
  readonly #dates?: DateColumn;

  constructor(
    private readonly field: Field,
    private readonly conventions: ColumnConventions,
  ) {
    const { type } = field;
    if (isNumeric(field)) this.#numbers = new NumberColumn(conventions, isWhole(field));
    else if (type === 'date' || type === 'timestamp') this.#dates = new DateColumn(conventions, type === 'timestamp');
  }

  /** Every value is shown here before the first is read. It gives back what a number may be worth. */
  survey(cell: string | NumberCell): readonly number[] {
    if (typeof cell === 'string') this.#dates?.survey(cell);
    else this.#dates?.noteZone(cell.format.zone);
    if (!this.#numbers) return [];
    return typeof cell === 'string' ? this.#numbers.survey(cell) : [cell.value];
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
    if (field.type === 'boolean') return booleanIn(text) ?? text;
    if (field.type === 'time') return readClock(text, this.conventions.locale);
    if (field.type === 'enum') return choiceIn(field, text);
    if (this.#dates) return this.#dates.read(dateOfBareSerial(text) ?? text);
    const value = this.#numbers?.read(text) ?? text;
    if (typeof value !== 'string' || !this.#numbers || field.type === 'float') return value;
    const [, mantissa] = /^[+-]?([\d.]+)e[+-]?\d{1,2}$/i.exec(value) ?? [];
    if (!mantissa) return isWhole(field) ? value.replace(/(?<=\d)\.0+$/, '') : value;
    // A spreadsheet shortens a whole number of twelve digits or more to such a form, and saves what it shows.
    const digits = plainDigits(Number(value));
    const wasCut =
      Math.abs(Number(value)) >= 1e11 && mantissa.replace('.', '').length < digits.replace(/\D/g, '').length;
    return wasCut ? LOST_DIGITS : digits;
  }

  #fromNumber(cell: NumberCell): unknown {
    const { field } = this;
    if (field.type === 'text') return shownText(cell, this.conventions.locale);
    if (cell.format.isNumber && this.#numbers) return numberFor(field, cell);
    const isMoment = !cell.format.isNumber || (this.#dates && isLikelySerial(cell.value));
    const text = isMoment ? momentText(cell, field.type) : digitsOf(cell);
    return this.#dates && typeof text === 'string' ? this.#dates.read(text) : text;
  }
}

function isLikelySerial(value: number): boolean {
  return value >= LIKELY_SERIALS.from && value <= LIKELY_SERIALS.to;
}

function dateOfBareSerial(text: string): string | undefined {
  if (!/^\d{5}([.,]\d+)?$/.test(text)) return undefined;
  const serial = Number(text.replace(',', '.'));
  return isLikelySerial(serial)
    ? dateOfSerial(serial)
        .toJSON()
        .replace(/T00:00:00.000Z|Z/, '')
    : undefined;
}

function isWhole({ type }: Field): boolean {
  return type === 'integer' || type === 'bigint';
}

/** Names that differ only in case, accents, spacing and punctuation have the same key. */
export function looseKey(name: string): string {
  return folded(name.normalize('NFKC')).replace(/[^\p{L}\p{N}\p{M}]/gu, '');
}

function choiceIn({ values = [] }: Field, text: string): unknown {
  if (values.some((value) => String(value) === text)) return text;
  const keyOf = (name: string): string => folded(name).replace(/(?<=\p{L})[\s_-]+(?=\p{L})/gu, '');
  const matches = values.filter((value) => keyOf(String(value)) === keyOf(text));
  return matches.length === 1 ? matches[0] : text;
}
