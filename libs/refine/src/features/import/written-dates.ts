import { quoted } from '../../contract/errors.js';
import { Invalid, isDay, parseMoment } from '../core-api.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

const LANGUAGES = ['en', 'en-GB', 'de', 'fr', 'es', 'it', 'pt', 'nl'];
const CLOCK = /^(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.? ?m\.?)?$/i;
const TRAILING_TIME =
  /(?:T|,? (?:at )?)(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.? ?m\.?)?) ?(?:Z|UTC|GMT)?([+-]\d\d(?::?\d\d)?)?$/i;
const NUMERIC = /^(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?$/;
const YEAR_FIRST = /^(\d{4})(?:(\d\d)(\d\d)|[年년] ?(\d{1,2})[月월] ?(\d{1,2})[日일])$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
/** A year of two digits is at most this far ahead. */
const YEARS_AHEAD = 20;

let monthsByName: Map<string, number> | undefined;

function monthNamed(name: string): number | undefined {
  const keyOf = (text: string): string => text.normalize('NFD').replace(/\P{L}/gu, '').toLowerCase();
  monthsByName ??= new Map(
    LANGUAGES.flatMap((language) =>
      (['long', 'short'] as const).flatMap((month) => {
        const format = new Intl.DateTimeFormat(language, { month, timeZone: 'UTC' });
        return Array.from(
          { length: 12 },
          (_, index) => [keyOf(format.format(Date.UTC(2001, index))), index + 1] as const,
        );
      }),
    ),
  );
  return monthsByName.get(keyOf(name));
}

/** `9:05 PM` as `21:05:00`. What is no time comes back as it is. */
export function readClock(text: string): string {
  const [, hours, minutes, seconds = '00', fraction, half] = CLOCK.exec(text.replace(/\s+/g, ' ')) ?? [];
  if (!hours || !(minutes ?? half) || (half && Number(hours) > 12)) return text;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  return `${String(hour).padStart(2, '0')}:${minutes ?? '00'}:${seconds}${fraction ? `.${fraction}` : ''}`;
}

function dayOf(year: string, month: string | number, day: string): string | undefined {
  if (year.length !== 2 && year.length !== 4) return undefined;
  const latest = new Date().getUTCFullYear() + YEARS_AHEAD;
  const full = year.length === 4 ? year : latest - ((latest - Number(year)) % 100);
  const text = `${full}-${String(month).padStart(2, '0')}-${day.padStart(2, '0')}`;
  return isDay(text) ? text : undefined;
}

/** A day whose spelling leaves no doubt: its year comes first, or its month has a name. */
function plainDay(text: string): string | undefined {
  const [, year, ...rest] = YEAR_FIRST.exec(text) ?? [];
  if (year) return dayOf(year, (rest[0] ?? rest[2])!, (rest[1] ?? rest[3])!);
  const numeric = NUMERIC.exec(text);
  if (numeric) return numeric[1]!.length === 4 ? dayOf(numeric[1]!, numeric[3]!, numeric[4]!) : undefined;
  const words = text.replace(/(?<=\d)(st|nd|rd|th|er)\b| (of|de)(?= )/gi, '').match(/\d+|[\p{L}\p{M}]+/gu) ?? [];
  const [first, second] = words.filter((word) => /^\d/.test(word));
  const month = words.length === 3 && second ? monthNamed(words.find((word) => !/^\d/.test(word)) ?? '') : undefined;
  if (!month) return undefined;
  return first!.length === 4 ? dayOf(first!, month, second!) : dayOf(second!, month, first!);
}

interface Readings {
  /** The day in each order that gives one. */
  days: Map<DateOrder, string>;
  /** What follows the day in ISO 8601. */
  time: string;
  plain?: string;
  separator?: string;
}

function readingsOf(written: string): Readings {
  const text = written.length > 100 ? '' : written.replace(/\s+/g, ' ').replace(WEEKDAY, '');
  const clock = TRAILING_TIME.exec(text);
  const date = clock ? text.slice(0, clock.index) : text;
  const time = clock ? `T${readClock(clock[1]!)}${clock[2] ?? 'Z'}` : '';
  const [, a = '', separator, b = '', c = ''] = NUMERIC.exec(date) ?? [];
  const all = { dmy: dayOf(c, b, a), mdy: dayOf(c, a, b), ymd: dayOf(a, b, c) };
  const days = new Map(DATE_ORDERS.flatMap((order) => (all[order] ? [[order, all[order]] as const] : [])));
  return { days, time, separator, plain: plainDay(date) };
}

/** The dates of one column. Those that can be read in only one order settle the others. */
export class DateColumn {
  readonly #orders = new Set<DateOrder>();

  constructor(private readonly given: DateOrder | undefined) {}

  survey(text: string): void {
    if (/^\d{4}/.test(text)) return;
    const days = likely(readingsOf(text));
    if (days.size === 1) this.#orders.add([...days.keys()][0]!);
  }

  /** ISO 8601. What is no date comes back as it is, for its field to refuse. */
  read(text: string): string | Invalid {
    if (parseMoment(text)) return text;
    const readings = readingsOf(text);
    const { time, plain, separator } = readings;
    if (plain) return plain + time;
    if (readings.days.size === 0) return text;
    if (this.given) {
      const day = readings.days.get(this.given);
      return day ? day + time : new Invalid(`is not a date in the order ${this.given}`);
    }
    const days = likely(readings);
    if (days.size === 0) return text;
    if (new Set(days.values()).size === 1) return [...days.values()][0]! + time;
    // Wherever dates are written with dots, the day comes first.
    const orders = this.#orders.size === 0 && separator === '.' ? (['dmy'] as const) : [...this.#orders];
    if (orders.length === 1 && days.has(orders[0])) return days.get(orders[0])! + time;
    const choices = [...days].map(([order, day]) => `${day} with dateOrder=${order}`);
    return new Invalid(`is ambiguous: ${quoted(text)} is ${choices.join(', and ')}. Add one of them to the request`);
  }
}

/** A short year comes first only between hyphens, unless the request says so. */
function likely({ days, separator }: Readings): Map<DateOrder, string> {
  return separator === '-' ? days : new Map([...days].filter(([order]) => order !== 'ymd'));
}
