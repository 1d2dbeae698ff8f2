import { type JsonNumber, partsOfNumber } from '../contract/json-number.js';

/** A number's digits, without an exponent. */
export function plainDigits(value: number): string {
  const text = String(value);
  return text.includes('e')
    ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
    : text;
}

/** JSON has no NaN and no infinity, so a `Row` has those as text. */
export function floatOf(value: unknown): number | string {
  const number = Number(value);
  return Number.isFinite(number) ? number : String(number);
}

/** The digits of any number without an exponent, or nothing if that would take more than a thousand digits. */
export function expandedDigits(number: JsonNumber): string | undefined {
  if (!/e/i.test(number.digits)) return number.digits;
  const { sign, significand, exponent } = partsOfNumber(number.digits);
  if (Math.abs(exponent) > LARGEST_EXPONENT) return undefined;
  if (exponent >= 0) return sign + (significand || '0') + '0'.repeat(exponent);
  const padded = significand.padStart(1 - exponent, '0');
  return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}

/** PostgreSQL writes a number out in full, so a few bytes of a body could otherwise become a very long answer. */
export const LARGEST_EXPONENT = 1000;

/** A number that may have a plus sign, zeros in front or a bare point, as JSON spells it. */
export function jsonSpelling(text: string): string | undefined {
  const [, sign, whole, fraction, exponent = ''] = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(e[+-]?\d+)?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  return `${sign === '-' ? '-' : ''}${whole.replace(/^0+/, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}

/** How many digits of any decimal a double keeps. */
export const DOUBLE_DIGITS = 15;

/** The decimal that a double was made of. */
export function decimalOfDouble(value: string | number): string {
  if (/^-?\d*$/.test(String(value)) || !Number.isFinite(Number(value))) return String(value);
  return plainDigits(Number(Number(value).toPrecision(DOUBLE_DIGITS)));
}

/** A decimal as a column of that scale gives it back. Digits past the scale stay, so that they can be refused. */
export function padDecimal(digits: string, scale: number | undefined): string {
  if (scale === undefined || !/\d$/.test(digits)) return digits;
  const [whole, fraction = ''] = digits.split('.');
  const padded = fraction.slice(0, significantLength(fraction)).padEnd(scale, '0');
  return padded ? `${whole}.${padded}` : whole!;
}

function significantLength(fraction: string): number {
  let length = fraction.length;
  while (fraction[length - 1] === '0') length--;
  return length;
}

/** How many more decimal places an average has than its field. */
export const AVERAGE_PLACES = 20;

/** Divides a decimal, to that many places more than `scale`. Each database would round an average in its own way. */
export function quotientOf(dividend: string, divisor: bigint, scale = 0): string {
  const [whole, fraction = ''] = dividend.replace('-', '').split('.');
  const places = scale + AVERAGE_PLACES;
  const doubled = (BigInt(whole + fraction) * 10n ** BigInt(places) * 2n) / (divisor * 10n ** BigInt(fraction.length));
  const digits = String((doubled + 1n) / 2n).padStart(places + 1, '0');
  const sign = dividend.startsWith('-') ? '-' : '';
  return padDecimal(`${sign}${digits.slice(0, -places)}.${digits.slice(-places)}`, scale);
}
