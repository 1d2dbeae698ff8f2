import { round } from 'numfmt';
import type { Field } from '../../contract/resource.js';
import { Invalid, plainDigits } from '../core-api.js';
import type { Locale } from './locale/locale.js';
import type { NumberCell } from './sheet.js';

/** A spreadsheet keeps this many digits, and what follows them is noise. */
const SURE_DIGITS = 15;
/** A smaller number in a format of hours is a length of time, and no moment. */
const FIRST_DAY_OF_1901 = 367;

export const LOST_DIGITS = new Invalid(
  'has lost digits to the spreadsheet. Format the column as text, and enter it again',
);

/** What the spreadsheet shows, but with every digit of a long number that `General` would shorten. */
export function shownText(cell: NumberCell, locale: Locale | undefined): string | Invalid {
  const digits = digitsOf(cell);
  if (digits instanceof Invalid) return digits;
  if (cell.format.kind === 'general') return digits.replace('.', locale?.decimal ?? '.');
  return cell.format.show(cell.value) ?? digits;
}

/** The number for a numeric field, rounded to the field's decimals only where the person never saw more. */
export function numberFor({ type, capacity }: Field, cell: NumberCell): number | string | Invalid {
  if (type === 'float') return withoutNoise(cell);
  const scale = type === 'decimal' ? capacity.scale : 0;
  const digits = digitsOf(cell);
  if (digits instanceof Invalid || scale === undefined || (digits.split('.')[1]?.length ?? 0) <= scale) return digits;
  const rounded = round(cell.value, scale);
  const isNoise = rounded !== 0 && Math.abs(cell.value - rounded) < 10 ** -(scale + 5);
  const isShownRounded = cell.isComputed && cell.format.decimals <= scale;
  return isNoise || isShownRounded || Math.abs(cell.value) < 1e-11 ? plainDigits(rounded + 0) : digits;
}

/** A date cell as ISO 8601, with the zone that its format names. A time alone and a duration stay as they are shown. */
export function momentText({ value, format }: NumberCell, type?: Field['type']): string | Invalid {
  const { kind, zone } = format;
  const clock = format.clockOf(value);
  if (clock instanceof Invalid) return clock;
  const { day, time } = clock;
  if (value >= 0 && value < 1) return time;
  if (kind === 'duration' || (kind === 'time' && value < FIRST_DAY_OF_1901)) return format.show(value) ?? String(value);
  if (kind === 'time' && type === 'time') return time;
  if (kind !== 'datetime' && (time === '00:00:00' || (kind === 'date' && type === 'date'))) return day;
  return `${day} ${time}${zone ? ` ${zone.name}` : ''}`;
}

export function digitsOf(cell: NumberCell): string | Invalid {
  if (Math.abs(cell.value) >= 10 ** SURE_DIGITS) return LOST_DIGITS;
  return plainDigits(Number(withoutNoise(cell).toPrecision(SURE_DIGITS)));
}

/** `=1234.56-1200` is saved as 34.559999999999945, because the subtraction moves the noise into the sure digits. */
function withoutNoise({ value, isComputed }: NumberCell): number {
  if (!isComputed || Number.isInteger(value)) return value;
  const short = Number(value.toPrecision(7));
  return Math.abs(value - short) <= Math.abs(value) * 1e-11 && Math.abs(value - short) < 1e-7 ? short : value;
}
