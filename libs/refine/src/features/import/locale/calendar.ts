import { remember } from '../../../contract/values.js';
import { isDay } from '../../core-api.js';

const DAY_MS = 86_400_000;
/** A year of two digits is at most this far ahead. */
const YEARS_AHEAD = 20;
/** Most of the dates in a file are within this many years of today. */
const RECENT_YEARS = 10;
/** The span in which another calendar is known. A year outside it is taken for a Gregorian one. */
const KNOWN = { from: Date.UTC(1850, 0), to: Date.UTC(2200, 0) };

const calendars = new Map<string, Calendar>();

/** A day as it is written. The month and the era are as `Calendar.partsOf` names them. */
export interface WrittenDay {
  year: string;
  month: string;
  day: string;
  era?: string;
}

/** Turns a day of one of the calendars that `Intl` knows into ISO 8601. */
export class Calendar {
  readonly #format: Intl.DateTimeFormat;
  readonly #thisYear: number;
  #months?: Map<string, { start: number; length: number }>;

  private constructor(readonly name: string) {
    const fields = { era: 'short', year: 'numeric', month: 'numeric', day: 'numeric' } as const;
    this.#format = new Intl.DateTimeFormat('en', { ...fields, calendar: name, timeZone: 'UTC' });
    this.#thisYear = Number(this.partsOf(Date.now()).year);
  }

  static of(name: string): Calendar {
    return remember(calendars, name, () => new Calendar(name));
  }

  /** Whether the last two digits of a year are those of one near today. */
  isRecent(shortYear: string): boolean {
    const apart = Math.abs((this.#thisYear % 100) - Number(shortYear));
    return Math.min(apart, 100 - apart) <= RECENT_YEARS;
  }

  partsOf(moment: number): WrittenDay {
    const parts = new Map(this.#format.formatToParts(moment).map(({ type, value }) => [type, value]));
    const [year = '', month = '', day = '', era] = (['year', 'month', 'day', 'era'] as const).map((type) =>
      parts.get(type),
    );
    return { year, month, day, era };
  }

  /** Nothing if there is no such day. */
  isoOf({ year, month, day, era = '' }: WrittenDay): string | undefined {
    if (day.length > 2) return undefined;
    if (this.name === 'gregory') {
      const iso = `${this.inFull(year)}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
      return isDay(iso) ? iso : undefined;
    }
    const months = (this.#months ??= this.#listMonths());
    const found = months.get(`${era} ${Number(this.inFull(year))} ${month.replace(/^0/, '')}`);
    if (!found || Number(day) < 1 || Number(day) > found.length) return undefined;
    return new Date(found.start + (Number(day) - 1) * DAY_MS).toISOString().slice(0, 10);
  }

  /** Where years are counted from a recent era, as in Japan, a short one is whole already. */
  inFull(year: string): string {
    const latest = this.#thisYear + YEARS_AHEAD;
    return year.length === 2 && latest > 1000 ? String(latest - ((latest - Number(year)) % 100)) : year;
  }

  /** `Intl` converts only from the Gregorian calendar, so the way back is a table. With no era, the latest is meant. */
  #listMonths(): Map<string, { start: number; length: number }> {
    const months = new Map<string, { start: number; length: number }>();
    let previous = { start: KNOWN.from, length: 0 };
    // No calendar has a month of under five days, or of over 31.
    for (let moment = KNOWN.from; moment < KNOWN.to; moment += 5 * DAY_MS) {
      const { era = '', year, month, day } = this.partsOf(moment);
      const start = moment - (Number(day) - 1) * DAY_MS;
      if (start !== previous.start) {
        previous.length = (start - previous.start) / DAY_MS;
        previous = { start, length: 0 };
        moment = Math.max(moment, start + 27 * DAY_MS);
      }
      for (const written of [era, '']) months.set(`${written} ${year} ${month}`, previous);
    }
    return months;
  }
}
