import { getLocale } from 'numfmt';
import { remember } from '../../../contract/values.js';
import type { Calendar } from './calendar.js';
import { folded, plainText } from './plain-text.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

/** All that a word can mean in a date. */
export interface DateWord {
  readonly months: Set<string>;
  /** For `PM` and its like, the hours that it is said of. */
  readonly hours: Set<number>;
  era?: string;
  /** Set when it can also add nothing, as a weekday or `of` does. */
  isFiller?: boolean;
}

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** Steps of 29 days reach every weekday and month. These years have a Hebrew leap month, and two Japanese eras. */
const SAMPLE_DAYS = Array.from({ length: 28 }, (_, step) => Date.UTC(2018, 0, 6) + step * 29 * DAY_MS);
const SAMPLE_HOURS = Array.from({ length: 24 }, (_, hour) => hour * HOUR_MS);
const DATE_STYLES: Intl.DateTimeFormatOptions[] = [
  { dateStyle: 'full', timeStyle: 'medium' },
  { dateStyle: 'medium', timeStyle: 'short' },
  { dateStyle: 'short' },
  { dateStyle: 'long', timeStyle: 'short' },
  { year: 'numeric', month: 'long', day: 'numeric', weekday: 'long' },
  { year: 'numeric', month: 'short', day: 'numeric', weekday: 'short' },
  { year: 'numeric', month: 'numeric', day: 'numeric', hour: 'numeric', minute: 'numeric', second: 'numeric' },
  { month: 'long' },
  { month: 'short' },
];
const TIME_STYLES: Intl.DateTimeFormatOptions[] = [
  { timeStyle: 'short' },
  { hour: 'numeric' },
  { hour: 'numeric', minute: 'numeric', hourCycle: 'h12' },
];
/** `Intl` writes no ordinal days, and people do. */
const ORDINALS: Record<string, string[]> = { en: ['st', 'nd', 'rd', 'th', 'of'], fr: ['er'] };

/** The words of dates and times in one language and calendar, learnt from what `Intl` and spreadsheets write. */
export class DateLanguage {
  /** The order of a date that has words in it. */
  readonly order: DateOrder;
  readonly #words = new Map<string, DateWord>();
  readonly #longest: number;
  readonly #numberedWeekdays = new Set<string>();

  constructor(
    private readonly locale: string,
    readonly calendar: Calendar,
  ) {
    this.order = orderOf(this.#formatOf({ dateStyle: 'long' })) ?? 'ymd';
    const { language } = new Intl.Locale(locale);
    for (const style of DATE_STYLES) this.#learn(style, SAMPLE_DAYS);
    for (const style of TIME_STYLES) this.#learn(style, SAMPLE_HOURS);
    for (const suffix of ORDINALS[language] ?? []) this.#word(suffix).isFiller = true;
    const spreadsheet = getLocale(language);
    for (const halves of [spreadsheet?.ampm ?? [], ['am', 'pm'], ['a.m.', 'p.m.']])
      halves.forEach((name, half) => this.#learnHalfOfDay(name, half));
    if (spreadsheet && calendar.name === 'gregory') {
      for (const [index, name] of [...spreadsheet.mmm, ...spreadsheet.mmmm].entries())
        if (!/\p{Nd}/u.test(name)) this.#word(name).months.add(String((index % 12) + 1));
      for (const name of spreadsheet.ddd) this.#word(name).isFiller = true;
    }
    this.#longest = Math.max(...[...this.#words.keys()].map((key) => key.length));
  }

  /** Drops a weekday such as the Vietnamese `Thứ 2`, whose number would pass for the date's. */
  withoutNumberedWeekday(text: string): string {
    return [...this.#numberedWeekdays].reduce((rest, weekday) => rest.toLowerCase().replace(weekday, ''), text);
  }

  /** The words of a phrase that stands between a date's numbers, or nothing if one of them is unknown. */
  wordsIn(phrase: string): DateWord[] | undefined {
    const words: DateWord[] = [];
    let followsInitial = false;
    for (let rest = phrase; rest;) {
      let length = Math.min(this.#longest, rest.length);
      while (length > 0 && !this.#startsWithWord(rest, length)) length--;
      // Initials, such as the Albanian `m.d.` for PM, are no run of one-letter fillers.
      const isInitial = length === 1 && /^[a-z]/.test(rest);
      if (length === 0 || (isInitial && followsInitial)) return undefined;
      followsInitial = isInitial;
      words.push(this.#words.get(rest.slice(0, length))!);
      rest = rest.slice(length).trimStart();
    }
    return words;
  }

  /** Many scripts put no space between words. In those that do, only a month takes an ending. */
  #startsWithWord(text: string, length: number): boolean {
    const word = this.#words.get(text.slice(0, length));
    return word !== undefined && (word.months.size > 0 || !/^\p{Ll}{2}/u.test(text.slice(length - 1)));
  }

  #learn(style: Intl.DateTimeFormatOptions, moments: readonly number[]): void {
    const format = this.#formatOf(style);
    for (const moment of moments) {
      let fillers = '';
      for (const { type, value } of format.formatToParts(moment)) {
        const meaning = /\p{L}/u.test(value) && !/\p{Nd}/u.test(value) ? type : 'literal';
        if (meaning === 'month') this.#word(value).months.add(this.calendar.partsOf(moment).month);
        else if (meaning === 'dayPeriod') this.#word(value).hours.add(new Date(moment).getUTCHours());
        else if (meaning === 'era') this.#word(value).era = this.calendar.partsOf(moment).era;
        else if (meaning === 'weekday') this.#learnFillers(value);
        else if (type === 'weekday') this.#numberedWeekdays.add(`${value.toLowerCase()},`);
        fillers += meaning === 'literal' ? value : '0';
      }
      this.#learnFillers(fillers);
    }
  }

  /** The words around numbers, which include the `tháng` of a month such as `tháng 3`. */
  #learnFillers(text: string): void {
    for (const key of text.split(/\p{Nd}+/u).map(phraseOf))
      for (const word of [key, ...key.split(' ')]) this.#word(word).isFiller = true;
  }

  /** What `Intl` says of a word comes first: the Welsh `am` is "at". */
  #learnHalfOfDay(name: string, half: number): void {
    const { hours, isFiller } = this.#word(name);
    if (!isFiller) for (let hour = 0; hour < 12; hour++) hours.add(half * 12 + hour);
  }

  #word(text: string): DateWord {
    return remember(this.#words, phraseOf(text), () => ({ months: new Set<string>(), hours: new Set<number>() }));
  }

  #formatOf(style: Intl.DateTimeFormatOptions): Intl.DateTimeFormat {
    return new Intl.DateTimeFormat(this.locale, { ...style, calendar: this.calendar.name, timeZone: 'UTC' });
  }
}

export function orderOf(format: Intl.DateTimeFormat): DateOrder | undefined {
  const parts = format.formatToParts(0).filter(({ type }) => ['year', 'month', 'day'].includes(type));
  return DATE_ORDERS.find((order) => order === parts.map(({ type }) => type[0]).join(''));
}

/** The letters of a text, folded, with one space between its words. */
export function phraseOf(text: string): string {
  return folded(plainText(text))
    .replace(/[^\p{L}\p{M}]+/gu, ' ')
    .trim();
}
