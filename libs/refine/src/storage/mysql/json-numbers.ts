import { JsonNumber, partsOfNumber } from '../../contract/json-number.js';
import { numberSql, spelledTest } from '../sql/common-dialect.js';

const [WHOLE_DIGITS, FRACTION_DIGITS] = [35, 30];
const WIDEST_DECIMAL = `decimal(${WHOLE_DIGITS + FRACTION_DIGITS}, ${FRACTION_DIGITS})`;

/** A double has the range and a decimal has the digits, so the decimal decides between equal doubles. */
export function jsonNumberTest(digits: string, sign: string, value: unknown): string {
  const { significand, exponent } = partsOfNumber(String(value));
  const fits = significand.length + exponent <= WHOLE_DIGITS && -exponent <= FRACTION_DIGITS;
  if (!fits && value instanceof JsonNumber)
    return spelledTest(
      digits,
      sign,
      value,
      `MariaDB orders at most ${WHOLE_DIGITS} digits before the point and ${FRACTION_DIGITS} after it`,
    );
  const keysOf = (text: string): string =>
    `(cast(${text} as double)${fits ? `, cast(${text} as ${WIDEST_DECIMAL})` : ''})`;
  return `${keysOf(digits)} ${sign} ${keysOf(`'${numberSql(value)}'`)}`;
}

/** A sort key that orders the numbers which are the same double. */
export function jsonNumberTieBreak(json: string): string {
  return `cast(if(json_type(${json}) in ('INTEGER', 'DOUBLE'), json_unquote(${json}), 0) as ${WIDEST_DECIMAL})`;
}
