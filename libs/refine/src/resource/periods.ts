import type { Group } from '../contract/query.js';
import { remember } from '../contract/values.js';

// A local time is kept as the milliseconds since 1970 at which a clock in UTC would show it.

type Bucket = NonNullable<Group['bucket']>;

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const LENGTHS: Record<Bucket, { months: number } | { ms: number }> = {
  hour: { ms: HOUR_MS },
  day: { ms: DAY_MS },
  week: { ms: 7 * DAY_MS },
  month: { months: 1 },
  quarter: { months: 3 },
  year: { months: 12 },
};
/** The first Monday of 1970, which starts an hour, a day and a week. */
const MONDAY = 4 * DAY_MS;

const formats = new Map<string, Intl.DateTimeFormat>();

/** How many seconds a zone is east of UTC, at some milliseconds since 1970. */
export function offsetAt(timeZone: string, moment: number): number {
  if (timeZone === 'UTC') return 0;
  const format = remember(
    formats,
    timeZone,
    () => new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }),
  );
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:(.)(\d+):(\d+)(?::(\d+))?)?/.exec(
    format.format(moment),
  )!;
  return (sign === '+' || !sign ? 1 : -1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** The periods of a group with a bucket. Each is given by the local time at which it starts. */
export class Periods {
  readonly #bucket: Bucket;
  readonly #timeZone: string;

  constructor({ field, bucket }: Group, timeZone: string) {
    this.#bucket = bucket!;
    // A date is the same day everywhere.
    this.#timeZone = field.type === 'date' ? 'UTC' : timeZone;
  }

  /** The period that a moment is in. */
  at(moment: number): number {
    const local = moment + offsetAt(this.#timeZone, moment) * 1000;
    const length = LENGTHS[this.#bucket];
    if ('ms' in length) return MONDAY + Math.floor((local - MONDAY) / length.ms) * length.ms;
    const day = new Date(Math.floor(local / DAY_MS) * DAY_MS);
    return day.setUTCMonth(day.getUTCMonth() - (day.getUTCMonth() % length.months), 1);
  }

  after(period: number): number {
    const length = LENGTHS[this.#bucket];
    const start = new Date(period);
    return 'ms' in length ? period + length.ms : start.setUTCMonth(start.getUTCMonth() + length.months);
  }

  /** False for an hour that the zone's clocks have skipped, or a day, as Samoa's did in 2011. */
  exists(period: number): boolean {
    const zone = this.#timeZone;
    const offsets = new Set([period - DAY_MS, period + 2 * DAY_MS].map((moment) => offsetAt(zone, moment)));
    const isShown = (local: number): boolean =>
      [...offsets].some((offset) => offsetAt(zone, local - offset * 1000) === offset);
    return offsets.size === 1 || isShown(period) || isShown(this.after(period) - 1);
  }

  /** As an answer names it: `2026-03-01`, or for an hour `2026-03-01T09:00:00`. */
  nameOf(period: number): string {
    return new Date(period).toISOString().replace(this.#bucket === 'hour' ? /\..*/ : /T.*/, '');
  }

  /** The way back. It is NaN for null, and for MySQL's zero date. */
  named(name: unknown): number {
    return Date.parse(`${String(name)}${this.#bucket === 'hour' ? '' : 'T00:00:00'}Z`);
  }
}
