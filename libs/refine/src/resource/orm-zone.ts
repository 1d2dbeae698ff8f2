import type { Platform } from '@mikro-orm/core';
import { isPostgresPlatform } from './platforms.js';

const MINUTE_MS = 60_000;

/** PostgreSQL's type for a date and a time without their zone. */
export const ZONELESS_TIMESTAMP = /^timestamp(\(\d\))?( without time zone)?$/i;

/** Whether MikroORM writes a `Date` in the zone of the process, as on PostgreSQL with `forceUtcTimezone: false`. */
export function writesLocalTime(platform: Platform): boolean {
  return platform.getTimezone() !== 'Z' && isPostgresPlatform(platform);
}

/** The zone of the times in a column that has none. */
export function zoneOfOrm(platform: Platform): string {
  return writesLocalTime(platform) ? (new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC') : 'UTC';
}

/** The seconds east of UTC that the ORM's zone has, at a second since 1970. */
export function offsetAt(zone: string, second: number): number {
  return zone === 'UTC' ? 0 : localOffsetMs(new Date(second * 1000)) / 1000;
}

/** Whether MikroORM reads a time without a zone at a fixed offset, which is not always that of the process. */
export function readsInAnotherZone(platform: Platform): boolean {
  const zone = platform.getTimezone();
  if (!zone || zone === 'local' || zone === 'Z') return false;
  const year = new Date().getFullYear();
  return ['01', '07'].some(
    (month) => Date.parse(`${year}-${month}-01T00:00${zone}`) !== Date.parse(`${year}-${month}-01T00:00`),
  );
}

/** An ISO moment on the clock of the process, with its offset. That suits a column with a zone and one without. */
export function inLocalTime(iso: string): string {
  const offset = localOffsetMs(new Date(iso));
  const clock = new Date(Date.parse(iso) + offset).toISOString();
  // PostgreSQL has no year 0, and does not know the spelling of the years after 9999.
  if (!/^(?!0000)\d{4}-/.test(clock)) return iso;
  return `${clock.slice(0, 19)}${iso.slice(19, -1)}${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 19)}`;
}

/** Whether the clock of the process has shown this time once before, having been put back since. */
export function repeatsLocalTime(iso: string): boolean {
  return Date.parse(inLocalTime(iso).slice(0, 23)) < Date.parse(iso) - MINUTE_MS;
}

export function localMidnightOf(day: unknown): Date {
  return new Date(`${day as string}T00:00`);
}

export function localDayOf(value: unknown): unknown {
  return value instanceof Date ? inLocalTime(value.toISOString()).slice(0, 10) : value;
}

/** `getTimezoneOffset` drops the seconds that zones had before about 1900. */
function localOffsetMs(date: Date): number {
  const clock = new Date(0);
  clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  return (
    clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds()) - date.getTime()
  );
}
