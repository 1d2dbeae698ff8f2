/**
 * MikroORM loses a few values between an entity and its column. Only another driver or other property types in the
 * app's own configuration could change that, so these four methods are wrapped. Each wrapper leaves every other value
 * to the ORM.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16.
 */
import { DecimalType, type MikroORM, type Platform } from '@mikro-orm/core';

type Elements = readonly (string | null)[];

/** A double keeps any decimal of this many digits. */
const DOUBLE_DIGITS = 15;

/** Without quotes, PostgreSQL trims an element, refuses a blank one and takes the text "null" for a null. */
export function keepPostgresArrayElements(platform: Platform, arrayLiteral: (elements: Elements) => string): void {
  const isFragile = (element: unknown): boolean =>
    typeof element === 'string' && /^\s|\s$|^null$|\p{Cc}/iu.test(element);
  quoteArrays(platform, (elements) => elements.some(isFragile), arrayLiteral);
}

/** Where an array is kept as text, MikroORM 7.2.1 drops an empty last element if it is alone or follows a quoted one. */
export function keepTextArrayElements(platform: Platform): void {
  quoteArrays(
    platform,
    (elements, text) => elements.at(-1) === '' && platform.unmarshallArray(text).length < elements.length,
    (elements) => elements.map((element) => JSON.stringify(element)).join(','),
  );
}

function quoteArrays(
  platform: Platform,
  needsQuotes: (elements: Elements, ormText: string) => boolean,
  quote: (elements: Elements) => string,
): void {
  const marshall = platform.marshallArray.bind(platform);
  platform.marshallArray = (given: (string | Date | null)[]): string => {
    // It would write a moment as `toString` does, which no database reads and which has no milliseconds.
    const elements = given.map((element) => (element instanceof Date ? element.toJSON() : element));
    const text = marshall(elements as string[]);
    return needsQuotes(elements, text) ? quote(elements) : text;
  };
}

/** MariaDB puts a space before the time, and `new Date` then takes the year 0001 for 2001. */
export function keepEarlyYears(platform: Platform): void {
  const parseDate = platform.parseDate.bind(platform);
  platform.parseDate = (value): Date =>
    parseDate(typeof value === 'string' ? value.replace(/^(00\d\d-\d\d-\d\d) /, '$1T') : value);
}

/** From its shortest digits, SQLite reads about one double in 5,000 as its neighbour. Integers of 64 bits are exact. */
export function keepDoubleDigits(platform: Platform): void {
  const escape = platform.escape.bind(platform);
  const isReal = (value: number): boolean => !Number.isInteger(value) || Math.abs(value) >= 2 ** 63;
  platform.escape = (value: unknown): string =>
    Number.isFinite(value) && isReal(value as number) ? (value as number).toExponential(19) : escape(value);
}

/** MikroORM 7.2.1 compares decimals as doubles, and so skips an update that changes only the last of many digits. */
export function keepDecimalChanges(orm: MikroORM): void {
  for (const { props } of orm.getMetadata()) {
    for (const { customType } of props) {
      if (!(customType instanceof DecimalType)) continue;
      const areEqual = customType.compareValues.bind(customType);
      customType.compareValues = (a: string, b: string): boolean => areEqual(a, b) && !differPastDouble(a, b);
    }
  }
}

function differPastDouble(a: unknown, b: unknown): boolean {
  if (typeof a !== 'string' || typeof b !== 'string' || Math.max(a.length, b.length) <= DOUBLE_DIGITS) return false;
  const padded = (decimal: string): string =>
    (decimal.includes('.') ? decimal : `${decimal}.`).padEnd(a.length + b.length + 1, '0');
  return padded(a) !== padded(b);
}
