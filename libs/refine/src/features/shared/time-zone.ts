import { badQuery, quoted } from '../../contract/errors.js';
import { remember } from '../../contract/values.js';
import { canonicalTimeZone } from '../core-api.js';

const DAY_MS = 86_400_000;
const MOST_DAYS_KEPT = 5_000;
/** Abbreviations are left out, as each of `CST`, `IST` and `BST` stands for several zones. */
const FULL_NAME = /^(?:UTC|GMT|[a-z]+(?:\/[a-z][\w+-]*)+)$/i;

const zones = new Map<string, TimeZone>();

/** Converts between moments and what a zone's clocks show. Both are counted in milliseconds, as `Date` counts. */
export class TimeZone {
  readonly #format: Intl.DateTimeFormat;
  readonly #offsetsByDay = new Map<number, number>();

  private constructor(readonly name: string) {
    this.#format = new Intl.DateTimeFormat('en', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** The zone of the parameter `tz`. */
  static asked(tz: string): TimeZone {
    const zone = TimeZone.#named(tz);
    if (!zone) throw badQuery('tz', `${quoted(tz)} is not a time zone. Use a name such as Europe/Paris`);
    return zone;
  }

  /** The zone that a piece of a file names, if it is one. */
  static statedAs(text: string): TimeZone | undefined {
    return FULL_NAME.test(text) ? TimeZone.#named(text) : undefined;
  }

  static #named(text: string): TimeZone | undefined {
    const name = canonicalTimeZone(text);
    return name === undefined ? undefined : remember(zones, name, () => new TimeZone(name));
  }

  /** How far the clocks are ahead of UTC. */
  offsetAt(moment: number): number {
    if (this.name === 'UTC') return 0;
    // `Intl` is slow, and the offset holds for the whole of nearly every day.
    const day = Math.floor(moment / DAY_MS);
    const offset = this.#offsetAtStartOf(day);
    return offset === this.#offsetAtStartOf(day + 1) ? offset : this.#lookUp(moment);
  }

  /** When the clocks show a time, earliest first. They show it twice when they go back, and never when they skip it. */
  momentsOf(clock: number): number[] {
    const offsets = new Set([this.offsetAt(clock - DAY_MS), this.offsetAt(clock + DAY_MS)]);
    return [...offsets].filter((offset) => this.offsetAt(clock - offset) === offset).map((offset) => clock - offset);
  }

  /** When a day begins, which is later than midnight where the clocks skip that. */
  startOfDay(midnight: number): number {
    return this.momentsOf(midnight)[0] ?? midnight - this.offsetAt(midnight - DAY_MS);
  }

  /** A moment in UTC, as ISO 8601 with the zone's offset. It stays as it is if that form cannot hold it. */
  spell(iso: string): string {
    const moment = /^\d{4}-.*:\d\d(\.\d+)?Z$/.test(iso) ? Date.parse(iso) : NaN;
    if (this.name === 'UTC' || Number.isNaN(moment)) return iso;
    const offset = this.offsetAt(moment);
    const clock = new Date(moment + offset).toISOString();
    if (offset % 60_000 !== 0 || !/^(?!0000)\d{4}-/.test(clock)) return iso;
    const distance = new Date(Math.abs(offset)).toISOString().slice(11, 16);
    return `${clock.slice(0, 19)}${iso.slice(19, -1)}${offset < 0 ? '-' : '+'}${distance}`;
  }

  #offsetAtStartOf(day: number): number {
    if (this.#offsetsByDay.size > MOST_DAYS_KEPT) this.#offsetsByDay.clear();
    return remember(this.#offsetsByDay, day, () => this.#lookUp(day * DAY_MS));
  }

  #lookUp(moment: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /([+\-−])(\d\d):(\d\d)(?::(\d\d))?$/.exec(this.#format.format(moment)) ?? [];
    const distance = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
    return sign === '+' ? distance : 0 - distance;
  }
}
