import { remember } from '../../contract/values.js';
import { Calendar } from './locale/calendar.js';
import type { DateOrder } from './locale/date-language.js';
import type { WrittenDate } from './written-date-parser.js';

/** The calendars whose dates are written with slashes and two digits of the year, by their order. */
const SLASHED_CALENDARS: Partial<Record<DateOrder, string>> = { dmy: 'buddhist', ymd: 'persian' };

/** The two-digit years of one column. A reading that puts them all near today is a likely one. */
export class ShortYears {
  readonly #years = new Map<DateOrder, Set<string>>();

  add({ shortYears }: WrittenDate): void {
    for (const [order, year] of shortYears) remember(this.#years, order, () => new Set<string>()).add(year);
  }

  /** True of `04.03.25`, and not of `24.01.03`. */
  areLikelyLast({ calendar }: WrittenDate): boolean {
    return this.#areRecent('dmy', calendar) && !this.#areRecent('ymd', calendar);
  }

  /** A calendar in which the years are recent, if in the date's own they are not. `mayBeForeign` widens the search. */
  likelierCalendar(date: WrittenDate, order: DateOrder, mayBeForeign: boolean): Calendar | undefined {
    const { calendar, shortYears } = date;
    const name = calendar.name === 'gregory' ? mayBeForeign && SLASHED_CALENDARS[order] : 'gregory';
    if (!name || !shortYears.has(order) || this.#areRecent(order, calendar)) return undefined;
    const other = Calendar.of(name);
    return this.#areRecent(order, other) ? other : undefined;
  }

  #areRecent(order: DateOrder, calendar: Calendar): boolean {
    const years = this.#years.get(order);
    return years !== undefined && [...years].every((year) => calendar.isRecent(year));
  }
}
