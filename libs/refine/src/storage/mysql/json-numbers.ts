import { JsonNumber, numberOf, partsOfNumber } from '../../contract/json-number.js';
import type { JsonNumberLimit } from '../database.js';
import { numberSql, spelledTest } from '../sql/common-dialect.js';

const [WHOLE_DIGITS, FRACTION_DIGITS] = [35, 30];
const WIDEST_DECIMAL = `decimal(${WHOLE_DIGITS + FRACTION_DIGITS}, ${FRACTION_DIGITS})`;

/** MySQL parses the JSON that it stores, where MariaDB keeps its text. */
export const BINARY_JSON_NUMBERS: JsonNumberLimit = {
  fits: ({ digits }) =>
    /^-?\d{1,20}$/.test(digits)
      ? BigInt(digits) >= -(2n ** 63n) && BigInt(digits) < 2n ** 64n
      : typeof numberOf(digits) === 'number',
  reason: 'must be a double or a whole number of 64 bits, as MySQL would round any other. Send it as text',
};

/** The digits of a JSON value that is a number, and null for any other. */
export function jsonDigits(json: string): string {
  return `if(json_type(${json}) in ('INTEGER', 'UNSIGNED INTEGER', 'DECIMAL', 'DOUBLE'), json_unquote(${json}), null)`;
}

/** A double has the range and a decimal has the digits, so the decimal decides between equal doubles. */
export function jsonNumberTest(digits: string, sign: string, value: unknown): string {
  const { significand, exponent } = partsOfNumber(String(value));
  const fits = significand.length + exponent <= WHOLE_DIGITS && -exponent <= FRACTION_DIGITS;
  if (!fits && value instanceof JsonNumber)
    return spelledTest(
      digits,
      sign,
      value,
      `The database orders at most ${WHOLE_DIGITS} digits before the point and ${FRACTION_DIGITS} after it`,
    );
  const keysOf = (text: string): string =>
    `(cast(${text} as double)${fits ? `, cast(${text} as ${WIDEST_DECIMAL})` : ''})`;
  return `${keysOf(digits)} ${sign} ${keysOf(`'${numberSql(value)}'`)}`;
}

/** A sort key that orders the numbers which are the same double. */
export function jsonNumberTieBreak(json: string): string {
  return `cast(coalesce(${jsonDigits(json)}, 0) as ${WIDEST_DECIMAL})`;
}
