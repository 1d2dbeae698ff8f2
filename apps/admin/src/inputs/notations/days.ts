import { Unreadable } from '../unreadable.js';
import type { Notation } from './notation.js';
import { plainText } from './plain-text.js';

const YEAR_FIRST = /^(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?) ?[.日일]?$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})$/;
const NAMED_MONTH = /^(?:(\d\d?)\.?[ -]?([\p{L}\p{M}]+)\.?|([\p{L}\p{M}]+)\.? (\d\d?))[, -]+(\d{4})$/u;
const EXPECTED = 'Type a date, such as 2027-12-31';

type Parts = [year: string, month: string, day: string];

/** A locale's names for the months, as they stand in a date, with their numbers. */
function monthNames(locale?: string): [string, string][] {
  return (['long', 'short'] as const).flatMap((month) => {
    const format = new Intl.DateTimeFormat(locale, { month, day: 'numeric', calendar: 'gregory', timeZone: 'UTC' });
    return Array.from({ length: 12 }, (_, index): [string, string] => {
      const name = format.formatToParts(Date.UTC(2000, index)).find(({ type }) => type === 'month')!.value;
      return [name.toLowerCase().replace(/\.$/, ''), String(index + 1)];
    });
  });
}

/** Days. They are shown year first, which nobody misreads, and may be typed in the locale's order too. */
export function dayNotation(locale?: string): Notation {
  const format = new Intl.DateTimeFormat(locale);
  const first = format.formatToParts().find(({ type }) => ['day', 'month', 'year'].includes(type))?.type;
  // In Thailand or Iran, a date in the local spelling is one of another calendar.
  const isGregorian = format.resolvedOptions().calendar === 'gregory';

  /** Gives the reason where it cannot. */
  function split(text: string): Parts | string {
    if (!isGregorian && !/^\d{4}-/.test(text)) return EXPECTED;
    const yearFirst = YEAR_FIRST.exec(text);
    if (yearFirst) return yearFirst.slice(1) as Parts;

    const [, left = '', mark, right = '', year] = YEAR_LAST.exec(text) ?? [];
    if (year) {
      if (first === 'day') return [year, right, left];
      // Points belong to the countries that put the day first.
      if (first === 'month' && mark !== '.') return [year, left, right];
      return 'Type the year first, as in 2027-12-31, so that the day and the month cannot be confused';
    }

    const named = NAMED_MONTH.exec(text.toLowerCase());
    const month = named && new Map([...monthNames('en'), ...monthNames(locale)]).get(named[2] ?? named[3]!);
    return month ? [named[5]!, month, named[1] ?? named[4]!] : EXPECTED;
  }

  function read(text: string): string | Unreadable {
    const parts = split(plainText(text));
    if (typeof parts === 'string') return new Unreadable(text, parts);
    const [year, month, day] = parts.map((part) => part.padStart(2, '0'));
    const iso = `${year}-${month}-${day}`;
    const exists = year !== '0000' && new Date(iso).toJSON()?.startsWith(iso);
    return exists ? iso : new Unreadable(text, `There is no day ${Number(day)} in month ${Number(month)} of ${year}`);
  }

  return { read, write: String };
}
