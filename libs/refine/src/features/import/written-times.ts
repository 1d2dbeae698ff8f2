import { quoted } from '../../contract/errors.js';
import { Invalid, isDay } from '../core-api.js';
import { TimeZone } from '../shared/time-zone.js';
import type { DateWord } from './locale/date-language.js';
import { Unsettled } from './question.js';

const ZONE_NAME = /[ [(]+([a-z]+(?:\/[a-z][\w+-]*)+|UTC|GMT)[\])]?$/i;
const OFFSET_FROM_UTC = /(?:GMT|UTC)(?: ?([+-])(\d{1,2})(?::?(\d\d))?)?(?: \(.*\)$)?/i;
const OFFSET_AFTER_TIME = /(?<=:\d\d(?:[.,]\d+)? ?(?:[ap]m ?)?)(?:Z|([+-])(0\d|1[0-4])(?::?(\d\d))?)$/i;

export const COLON_TIME = /(?:(?<=\d)T)?(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?![\d:])/i;

/** A text's own zone, by its name or as an offset such as `+01:00`. */
export type StatedZone = TimeZone | string;

export function zoneNamedIn(text: string): TimeZone | undefined {
  return TimeZone.statedAs(ZONE_NAME.exec(text)?.[1] ?? '');
}

/** Splits a text into the zone that it states and the rest. */
export function withoutZone(text: string): { rest: string; zone?: StatedZone } {
  const named = zoneNamedIn(text);
  const rest = named ? text.replace(ZONE_NAME, '') : text;
  const match = OFFSET_FROM_UTC.exec(rest) ?? OFFSET_AFTER_TIME.exec(rest);
  if (!match) return { rest, zone: named };
  const [, sign = '+', hours = '0', minutes = '00'] = match;
  const others = `${rest.slice(0, match.index)} ${rest.slice(match.index + match[0].length)}`;
  return { rest: others, zone: `${sign}${hours.padStart(2, '0')}:${minutes}` };
}

/** Hours, minutes, seconds and a fraction as `21:05:00`, or nothing if they are no time. `words` may hold a `PM`. */
export function clockOf(numbers: readonly (string | undefined)[], words: readonly DateWord[]): string | undefined {
  const [hours, minutes = '00', seconds = '00', fraction, ...more] = numbers;
  const [period, ...otherPeriods] = words.map((word) => word.hours).filter(({ size }) => size > 0);
  if (hours === undefined || more.length + otherPeriods.length > 0 || (numbers[1] === undefined && !period))
    return undefined;
  const hour = period ? hourWithin(period, Number(hours)) : Number(hours);
  const clock = [hour, minutes, seconds].map((part) => String(part).padStart(2, '0')).join(':');
  return /^([01]\d|2[0-3])(:[0-5]\d){2}$/.test(clock) ? `${clock}${fraction ? `.${fraction}` : ''}` : undefined;
}

/** Of the two hours of the day that a number can be, the one nearer to the period. */
function hourWithin(period: ReadonlySet<number>, hour: number): number | undefined {
  if (hour > 12) return period.has(hour) ? hour : undefined;
  const distanceOf = (candidate: number): number => Math.min(...[...period].map((at) => Math.abs(at - candidate)));
  return distanceOf(hour % 12) <= distanceOf((hour % 12) + 12) ? hour % 12 : (hour % 12) + 12;
}

/** A day and a time in a zone, as ISO 8601 with an offset. A day alone begins in the zone, or in UTC if there is none. */
export function momentIn(zone: StatedZone | undefined, day: string, time: string | undefined): string | Invalid {
  const local = `${day}T${time ?? '00:00:00'}`;
  if (typeof zone === 'string') return local + zone;
  const clock = Date.parse(`${local.slice(0, 19)}Z`);
  if (!isDay(day) || Number.isNaN(clock)) return local;
  if (time === undefined) return zone ? new Date(zone.startOfDay(clock)).toISOString() : day;
  if (!zone)
    return new Unsettled('has a time with no zone. Name the zone that it is in, as in tz=Europe/Paris', {
      parameter: 'tz',
      choices: [],
    });
  const moments = zone
    .momentsOf(clock)
    .map((moment) => `${new Date(moment).toISOString().slice(0, -5)}${local.slice(19)}Z`);
  if (moments.length === 1) return moments[0]!;
  if (moments.length === 0) return new Invalid(`is a time that the clocks skip in ${zone.name}`);
  const spellings = moments.map((moment) => quoted(zone.spell(moment))).join(' or ');
  return new Invalid(`is a time that the clocks show twice in ${zone.name}. Write it as ${spellings}`);
}
