import { Unreadable } from '../unreadable.js';
import { dayNotation } from './days.js';
import type { Notation } from './notation.js';
import { plainText } from './plain-text.js';
import { timeNotation } from './times.js';

const DAY_MS = 86_400_000;
const TYPED =
  /^(.+?)(?:,? (?:at )?|T)(\d\d?(?:[:.h]\d\d[\d:.,]*)? ?(?:[ap]\.? ?m\.?)?) ?(Z|UTC|[+-]\d\d(?::?[0-5]\d)?)?$/i;
const STORED = /^(?!0000)(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?Z$/;

/** Milliseconds ahead of UTC, from text such as `-05:00`. Text without digits is UTC. */
function readOffset(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)?.map(Number) ?? [];
  return (text.includes('-') ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}

function writeOffset(offset: number): string {
  return (offset < 0 ? '-' : '+') + new Date(Math.abs(offset)).toISOString().slice(11, 16);
}

/**
 * Moments, as the clocks of a zone show them. Where the clocks go back and show a time twice, the offset is written
 * too, and must be typed.
 */
export function momentNotation(locale?: string, timeZone?: string): Notation {
  const days = dayNotation(locale);
  const zone = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  const zoneName = zone.resolvedOptions().timeZone;
  const offsetAt = (instant: number): number =>
    readOffset(plainText(zone.formatToParts(instant).find(({ type }) => type === 'timeZoneName')!.value));

  /** The offsets with which the clocks ever show that time, given as if it were UTC. */
  function offsetsShowing(clock: number): number[] {
    const around = new Set([offsetAt(clock - DAY_MS), offsetAt(clock + DAY_MS)]);
    return [...around].filter((offset) => offsetAt(clock - offset) === offset);
  }

  function read(text: string): string | Unreadable {
    const plain = plainText(text);
    // A day alone means its start.
    const isDay = !(days.read(plain) instanceof Unreadable);
    const [, dayText = plain, timeText = '00:00', given] = (!isDay && TYPED.exec(plain)) || [];
    const [day, time] = [days.read(dayText), timeNotation.read(timeText)] as (string | Unreadable)[];
    if (day instanceof Unreadable) return new Unreadable(text, day.reason.replace('2027-12-31', '$& 14:30'));
    if (time instanceof Unreadable) return new Unreadable(text, time.reason);

    const [whole, fraction = ''] = time!.split('.');
    const clock = Date.parse(`${day}T${whole}Z`);
    const offsets = given ? [readOffset(given)] : offsetsShowing(clock);
    if (offsets.length === 0) return new Unreadable(text, `The clocks in ${zoneName} skip this time. Type a later one`);
    if (offsets.length > 1) {
      const [first, second] = offsets.map(writeOffset);
      const advice = `Add ${first} for the first, or ${second} for the second`;
      return new Unreadable(text, `The clocks in ${zoneName} show this time twice. ${advice}`);
    }
    const digits = fraction.padEnd(fraction.length > 3 ? 6 : 3, '0');
    return new Date(clock - offsets[0]!).toISOString().replace('.000', `.${digits}`);
  }

  function write(value: unknown): string {
    const [, whole, fraction = ''] = STORED.exec(String(value)) ?? [];
    const instant = Date.parse(`${whole}Z`);
    // An old database may hold `infinity`, or a month of zero.
    if (Number.isNaN(instant)) return String(value);
    const offset = offsetAt(instant);
    const [day, time] = new Date(instant + offset).toISOString().slice(0, -5).split('T');
    const shown = `${day} ${timeNotation.write(time + fraction.replace(/\.?0*$/, ''))}`;
    return offsetsShowing(instant + offset).length > 1 ? `${shown} ${writeOffset(offset)}` : shown;
  }

  return { read, write };
}
