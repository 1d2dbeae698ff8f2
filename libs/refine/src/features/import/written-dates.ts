import { quoted } from '../../contract/errors.js';
import { Invalid, isDay } from '../core-api.js';
import { TimeZone } from '../shared/time-zone.js';
import type { ColumnConventions } from './conventions.js';
import { ambiguous, Evidence } from './evidence.js';
import type { DateLanguage, DateOrder } from './locale/date-language.js';
import { Locale, spreadsheetLanguages } from './locale/locale.js';
import { plainText } from './locale/plain-text.js';
import { Unsettled } from './question.js';
import { ShortYears } from './short-years.js';
import { dateIn, type Pieces, piecesOf, timeIn, type WrittenDate } from './written-date-parser.js';
import { momentIn, type StatedZone, withoutZone, zoneNamedIn } from './written-times.js';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d(?:\.\d+)?))?$/;
const LONGEST = 120;
/** Dates with dots have the day before the month. Korean ones start with the year, and end in a dot too. */
const DOTTED = /^\d+\. ?\d+\. ?(?:\d{4}|\d\d(?![.\d]))/;
/** Our times in the Persian and Islamic calendars, in the Buddhist and in the Hebrew. */
const OTHER_CALENDARS = /^(?:1[34]|2[4-6]|5[67])/;

/** The dates of one column. Those that can be read in only one order settle the others. */
export class DateColumn {
  readonly #orders: Evidence<DateOrder>;
  readonly #shortYears = new ShortYears();
  /** The zones that the header and the cells name. */
  readonly #zones = new Set<TimeZone>();

  constructor(
    private readonly conventions: ColumnConventions,
    private readonly keepsTime: boolean,
  ) {
    this.#orders = new Evidence(conventions.ordersInFile);
    this.noteZone(TimeZone.statedAs(conventions.unit ?? ''));
  }

  noteZone(zone: TimeZone | undefined): void {
    if (zone) this.#zones.add(zone);
  }

  survey(written: string): void {
    if (!written || written.length > LONGEST) return;
    const text = plainText(written);
    this.noteZone(zoneNamedIn(text));
    if (/^\d{4}/.test(text)) return;
    const [date] = this.#datesIn(withoutZone(text).rest);
    if (date) this.#shortYears.add(date);
    if (date?.isBare) this.#orders.add(date.days);
  }

  /** ISO 8601. What is no date comes back as it is, for its field to refuse. */
  read(written: string): string | Invalid {
    if (written.length > LONGEST) return written;
    const { rest, zone } = withoutZone(plainText(written));
    const [, isoDay, isoTime] = ISO.exec(rest.trim()) ?? [];
    if (isoDay && !zone && OTHER_CALENDARS.test(isoDay) && (this.conventions.locale?.dateLanguages.length ?? 0) > 1)
      return askForLocale(
        `is ISO 8601 with a year of the locale's own calendar. If that is meant, write it with slashes`,
      );
    if (isoDay && isDay(isoDay)) return this.#valueOf(isoDay, isoTime, zone);

    const [date, ...others] = /^[+-]/.test(rest) ? [] : this.#datesIn(rest);
    if (!date) return this.#mayBeForeign(rest) ? askForLocale('must be a date, and its words are not known') : written;
    if (!others.every((other) => agree(date, other)))
      return askForLocale(`is ambiguous: ${quoted(written)} is another date in another language`);
    const day = this.#dayOf(date, rest, written);
    if (day instanceof Invalid) return day;
    if (OTHER_CALENDARS.test(day) && !rest.startsWith(day))
      return askForLocale(`seems to be in another calendar. If ${quoted(written)} is not, write it as ${day}`);
    return this.#doubtOfCalendar(date, day, written) ?? this.#valueOf(day, date.time, zone);
  }

  #dayOf(date: WrittenDate, text: string, written: string): string | Invalid {
    const { days, isBare } = date;
    const { dateOrder, locale } = this.conventions;
    if (dateOrder && days.has(dateOrder)) return days.get(dateOrder)!;
    if (dateOrder && isBare) return new Invalid(`is not a date in the order ${dateOrder}`);
    const evidence = isBare ? this.#orders : new Evidence<DateOrder>();
    const stated = { locale: locale?.dateOrders };
    const day = evidence.choose(days, { ...stated, usual: DOTTED.test(text) ? 'dmy' : undefined });
    // Dots alone do not rule out a year in front.
    const mayStartWithYear = days.has('ymd') && evidence.allows('ymd') && !this.#shortYears.areLikelyLast(date);
    const isGuess = mayStartWithYear && day !== evidence.choose(days, stated);
    return day === undefined || isGuess ? ambiguous(written, 'dateOrder', days) : day;
  }

  /** `28/3/69` is in 2026 in Thailand, where `28/3/26` may be too. */
  #doubtOfCalendar(date: WrittenDate, day: string, written: string): Invalid | undefined {
    const { locale } = this.conventions;
    if (date.shortYears.size === 0 || locale?.statesCalendar) return undefined;
    const [order] = [...date.days].find(([, reading]) => reading === day)!;
    const other = this.#shortYears.likelierCalendar(date, order, !locale && date.isBare && written.includes('/'));
    if (!other) return undefined;
    const problem = `is ambiguous: ${quoted(written)} is ${day}, or a recent date in another calendar`;
    if (!locale) return askForLocale(problem);
    const [own, likelier] = [locale.tagIn(date.calendar), locale.tagIn(other)];
    return new Unsettled(`${problem}. Add locale=${own} for the first, or locale=${likelier}`, {
      parameter: 'locale',
      choices: [
        { value: own, preview: day },
        { value: likelier, preview: `the year ${other.inFull(date.shortYears.get(order)!)}` },
      ],
    });
  }

  #valueOf(day: string, time: string | undefined, own: StatedZone | undefined): string | Invalid {
    if (!this.keepsTime) return time ? `${day}T${time}` : day;
    if (!own && this.#zones.size > 1 && time) return new Invalid('has no zone, in a column that names several');
    return momentIn(own ?? [...this.#zones][0] ?? this.conventions.tz, day, time);
  }

  #datesIn(text: string): WrittenDate[] {
    const { locale, dateOrder } = this.conventions;
    const pieces = piecesOf(locale?.dateLanguages[0]!.withoutNumberedWeekday(text) ?? text);
    if (pieces.numbers.length < 2) return [];
    const read = (language: DateLanguage): WrittenDate | undefined => dateIn(pieces, language, dateOrder);
    const dates = inAnyLanguage(pieces, locale, read);
    const eras = dates.length === 0 ? locale?.eraLanguage : undefined;
    const inEra = eras && read(eras);
    return inEra?.era ? [inEra] : dates;
  }

  #mayBeForeign(text: string): boolean {
    const foreignWord = this.conventions.locale ? /(?![a-z])\p{L}/iu : /\p{L}{2}/u;
    return foreignWord.test(text) && /(?<!\d)\d{4}(?!\d)/.test(text) && piecesOf(text).numbers.length > 1;
  }
}

function agree(one: WrittenDate, other: WrittenDate): boolean {
  const days = new Set(one.days.values());
  return one.time === other.time && [...other.days.values()].some((day) => days.has(day));
}

/** `9:05 PM` as `21:05:00`. What is no time comes back as it is. */
export function readClock(written: string, locale: Locale | undefined): string {
  if (written.length > LONGEST || /^\d\d:\d\d:\d\d$/.test(written)) return written;
  const text = plainText(written);
  // Where times have no dots, 9.30 may be a number of hours.
  if (/^[+-]/.test(text) || (/^\d+\.\d+$/.test(text) && !locale?.hasDotInTime)) return written;
  const pieces = piecesOf(text);
  const times = new Set(/\d/.test(text) ? inAnyLanguage(pieces, locale, (language) => timeIn(pieces, language)) : []);
  return times.size === 1 ? [...times][0]! : written;
}

/** The reading in the caller's language, or else in English, or else one for each language that has any. */
function inAnyLanguage<T>(
  pieces: Pieces,
  locale: Locale | undefined,
  read: (language: DateLanguage) => T | undefined,
): T[] {
  const readingIn = ({ dateLanguages }: Locale): T | undefined =>
    dateLanguages.reduce<T | undefined>((found, language) => found ?? read(language), undefined);
  const reading = (locale && readingIn(locale)) ?? readingIn(Locale.of('en'));
  if (reading) return [reading];
  const hasWords = pieces.phrases.some(Boolean);
  return hasWords ? spreadsheetLanguages().flatMap((language) => readingIn(language) ?? []) : [];
}

function askForLocale(problem: string): Unsettled {
  return new Unsettled(`${problem}. Name the file's language, as in locale=pl`, { parameter: 'locale', choices: [] });
}
