import type { Readings } from './evidence.js';
import type { Calendar, WrittenDay } from './locale/calendar.js';
import { DATE_ORDERS, type DateLanguage, type DateOrder, type DateWord, phraseOf } from './locale/date-language.js';
import { clockOf, COLON_TIME } from './written-times.js';

/** A date or a time, cut into its numbers and what stands around them. */
export interface Pieces {
  readonly numbers: readonly string[];
  /** One before each number, and one after the last. */
  readonly gaps: readonly string[];
  /** The words of each gap. */
  readonly phrases: readonly string[];
  /** The numbers of a time with colons, which may stand anywhere and is in none of those lists. */
  readonly clock?: readonly (string | undefined)[];
}

export interface WrittenDate {
  readonly days: Readings<DateOrder>;
  /** The year of each reading in which it has two digits. */
  readonly shortYears: Readings<DateOrder>;
  readonly calendar: Calendar;
  readonly era?: string;
  readonly time?: string;
  /** Set when nothing in the date itself tells its order, so that it shows how its column is written. */
  readonly isBare: boolean;
}

export function piecesOf(text: string): Pieces {
  const clock = COLON_TIME.exec(text)?.slice(1);
  const rest = (clock ? text.replace(COLON_TIME, ' ') : text).replace(/^(\d{4})(\d\d)(\d\d)(?!\d)/, '$1-$2-$3');
  // Japanese names the first year of an era, and does not number it.
  const counted = rest.replace('元年', '1年');
  const gaps = counted.split(/\d+/);
  const phrases = gaps.map((gap) => (/\p{L}/u.test(gap) ? phraseOf(gap) : ''));
  return { clock, numbers: counted.match(/\d+/g) ?? [], gaps, phrases };
}

/** Nothing if the pieces are no time in this language. */
export function timeIn(pieces: Pieces, language: DateLanguage): string | undefined {
  const words = wordsOf(pieces, language)?.flat();
  return words?.some(isMonth) === false ? timeAfter(0, pieces, words) : undefined;
}

/** Nothing if the pieces are no date in this language. `asked` is the order that the request names. */
export function dateIn(pieces: Pieces, language: DateLanguage, asked: DateOrder | undefined): WrittenDate | undefined {
  const { numbers, gaps, clock } = pieces;
  const words = wordsOf(pieces, language);
  if (!words) return undefined;
  // A word such as the Spanish `mar` is a month or a weekday, by where it stands.
  const names = words.flatMap((some, gap) =>
    some.filter((word) => word.months.size > 0 && (isMonth(word) || numbers.length < 3 || gap === 1)),
  );
  const [month, ...otherMonths] = new Set(
    (names.some(isMonth) ? names.filter(isMonth) : names).flatMap(({ months }) => [...months]),
  );
  const count = month ? 2 : 3;
  if (otherMonths.length > 0 || numbers.length < count) return undefined;
  const hasTime = clock !== undefined || numbers.length > count;
  const time = hasTime ? timeAfter(count, pieces, words.flat()) : undefined;
  if (hasTime && !time) return undefined;

  const [a, b, c] = numbers as [string, string, string];
  const hasWords = month !== undefined || words[1]!.length + words[2]!.length > 0;
  if (!hasWords && gaps[1]!.trim() !== gaps[2]!.trim()) return undefined;
  const showsYear = a.length > 2 || (month !== undefined && b.length > 2);
  const written: Record<DateOrder, WrittenDay> = month
    ? { dmy: { day: a, month, year: b }, mdy: { day: a, month, year: b }, ymd: { year: a, month, day: b } }
    : { dmy: { day: a, month: b, year: c }, mdy: { month: a, day: b, year: c }, ymd: { year: a, month: b, day: c } };
  const era = words.flat().find((word) => word.era)?.era;
  // The letter of `H26/4/24` is a Japanese era, which only that calendar can read.
  if (!era && !hasWords && /[a-z]$/i.test(gaps[0]!)) return undefined;
  const days = new Map<DateOrder, string>();
  const shortYears = new Map<DateOrder, string>();
  const { calendar } = language;
  // Words tell the language's own order, though a spreadsheet writes `4-Mar-25` in any language.
  const ofWords = [language.order, ...(month ? [asked, gaps[1]!.startsWith('-') && 'dmy'] : [])];
  // A last dot, as in `24. jan. 03.`, may mark the day.
  if (month && gaps[2]!.startsWith('.')) ofWords.push('ymd');
  for (const order of DATE_ORDERS) {
    if (hasWords && !showsYear && !ofWords.includes(order)) continue;
    const day = calendar.isoOf({ ...written[order], era });
    if (!day) continue;
    days.set(order, day);
    if (written[order].year.length === 2 && !era) shortYears.set(order, written[order].year);
  }
  return days.size > 0 ? { days, shortYears, calendar, era, time, isBare: !hasWords && !showsYear } : undefined;
}

function wordsOf({ phrases }: Pieces, language: DateLanguage): DateWord[][] | undefined {
  const words: DateWord[][] = [];
  for (const phrase of phrases) {
    const found = language.wordsIn(phrase);
    if (!found) return undefined;
    words.push(found);
  }
  return words;
}

function isMonth({ months, hours, isFiller }: DateWord): boolean {
  return months.size > 0 && !isFiller && hours.size === 0;
}

/** The time with colons, or else the numbers after the date's, as in `15.07` and `15 h 07`. */
function timeAfter(count: number, { numbers, gaps, clock }: Pieces, words: readonly DateWord[]): string | undefined {
  if (clock) return numbers.length === count ? clockOf(clock, words) : undefined;
  const parts = numbers.slice(count);
  const isJoined = gaps
    .slice(count + 1, -1)
    .every((gap, index) => /\p{L}/u.test(gap) || (gap === '.' && parts[index + 1]!.length > 1));
  return isJoined ? clockOf(parts, words) : undefined;
}
