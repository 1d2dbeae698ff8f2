import type { EntityProperty, Platform } from '@mikro-orm/core';
import { isDay, parseMoment } from './dates.js';
import { ExactDate, KeyDate } from './exact-date.js';
import { inLocalTime, writesLocalTime } from './orm-zone.js';
import { familyOf } from './platforms.js';

/** The length of an ISO moment with whole milliseconds. */
const PLAIN_LENGTH = 24;
const ZERO_DAY = /^(0000-\d\d-\d\d|\d{4}-00-\d\d|\d{4}-\d\d-00)/;

/** MySQL and MariaDB can keep a date whose year, month or day is zero. */
export function isZeroDate(text: string): boolean {
  return ZERO_DAY.test(text);
}

/** Whether a plain `Date` holds all of a `Row`'s date or moment, and MikroORM writes it rightly. */
export function fitsDate(text: string): boolean {
  return (text.length === PLAIN_LENGTH || text.length === 10) && /^\d/.test(text) && !isZeroDate(text);
}

/** A moment from an entity or a driver, as a `Row` has it. Text that is not a moment, such as `infinity`, stays. */
export function isoOf(value: unknown): string | null {
  if (value instanceof Date) return value.toJSON();
  if (typeof value !== 'string') return new Date(value as number).toJSON();
  if (isZeroDate(value) && value[10] === ' ')
    return withMicroseconds(
      `${value.slice(0, 10)}T${value.slice(11, 19)}.${value.slice(20, 23).padEnd(3, '0')}Z`,
      value,
    );
  // `Date` would take text without a zone to be in that of the process.
  return parseMoment(value)?.iso ?? withMicroseconds(new Date(value).toJSON() ?? value, value);
}

/** The same for a date. */
export function dayOf(value: unknown): unknown {
  if (value instanceof ExactDate && !isDay(value.toJSON().slice(0, 10))) return value.toJSON();
  return value instanceof Date ? value.toISOString().slice(0, 10) : value;
}

/** Gives an ISO moment that came through a `Date` the digits that it had in `text`. */
export function withMicroseconds(iso: string, text: string): string {
  const digits = /:\d\d\.\d{3}(\d{1,3})/.exec(text)?.[1];
  return Number(digits) && iso.endsWith('Z') ? `${iso.slice(0, -1)}${digits!.padEnd(3, '0')}Z` : iso;
}

/** An ISO moment with at most so many decimal places. */
export function truncateMoment(iso: string, places: number): string {
  return iso.replace(/\.(\d+)Z$/, (_fraction, digits: string) => {
    const kept = digits.slice(0, places).padEnd(6, '0');
    return `.${kept.endsWith('000') ? kept.slice(0, 3) : kept}Z`;
  });
}

/** A `Row`'s moment as the database takes it. */
export function storedMoment(iso: string, platform: Platform, local = writesLocalTime(platform)): string {
  const family = familyOf(platform);
  if (family === 'mysql') return iso.replace('T', ' ').replace('Z', '');
  if (family !== 'postgres' || !iso.endsWith('Z')) return iso;
  const [, year, rest] = /^([+-]\d{6}|0000)(-.*)/.exec(iso) ?? [];
  if (!year) return local ? inLocalTime(iso) : iso;
  return Number(year) > 0 ? `${Number(year)}${rest}` : `${String(1 - Number(year)).padStart(4, '0')}${rest} BC`;
}

/** From a `Row`'s date or moment to the value of a `Date` property. */
export function dateMakerFor({ primary, version }: EntityProperty, platform: Platform): (value: unknown) => Date {
  return (value) => {
    const text = value as string;
    // On SQLite, MikroORM keeps a `Date` as a number.
    if (primary || version)
      return new KeyDate(text, familyOf(platform) === 'sqlite' ? undefined : storedMoment(text, platform));
    return fitsDate(text) ? new Date(text) : new ExactDate(text, storedMoment(text, platform));
  };
}
