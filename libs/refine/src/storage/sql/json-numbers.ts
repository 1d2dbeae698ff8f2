import { badQuery } from '../../contract/errors.js';
import { int64Of, JsonNumber, partsOfNumber } from '../../contract/json-number.js';
import { numberSql } from './common-dialect.js';

// How the databases that have no exact type for a number in JSON compare one.

const [WHOLE_DIGITS, FRACTION_DIGITS] = [35, 30];
const WIDEST_DECIMAL = `decimal(${WHOLE_DIGITS + FRACTION_DIGITS}, ${FRACTION_DIGITS})`;

/** A double has the range and a decimal has the digits, so the decimal decides between equal doubles. */
export function mariadbNumberTest(digits: string, sign: string, value: unknown): string {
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
export function mariadbTieBreak(json: string): string {
  return `cast(if(json_type(${json}) in ('INTEGER', 'DOUBLE'), json_unquote(${json}), 0) as ${WIDEST_DECIMAL})`;
}

export function sqliteNumberTest(number: string, digits: string, sign: string, value: unknown): string {
  if (value instanceof JsonNumber && int64Of(value) === undefined)
    return spelledTest(
      `iif(${number} is null, null, ${digits})`,
      sign,
      value,
      'SQLite orders only doubles, and whole numbers of 64 bits',
    );
  return `${number} ${sign} ${numberSql(value)}`;
}

/** A number for which the database has no type can still be found by its spelling. */
function spelledTest(digits: string, sign: string, value: JsonNumber, limit: string): string {
  if (sign === '=') return `${digits} = '${numberSql(value)}'`;
  throw badQuery('filter', `the number ${value.digits.slice(0, 80)} has too many digits. ${limit}`);
}
