type Wording = (constraints: unknown[], value: unknown) => string;

const counted = (count: unknown, noun: string): string => `${String(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A bound may be a function. A day's start is shown as the day. */
function dateOf(bound: unknown): string {
  const date = (typeof bound === 'function' ? bound() : bound) as Date;
  return `${date.toISOString().slice(0, 16).replace('T', ' ')} UTC`.replace(' 00:00 UTC', '');
}

/** Our wording of the commonest bounds, so that a column's limit and a decorator's read the same. */
export const BOUND_MESSAGES = {
  minLength: (count: unknown): string => `must be at least ${counted(count, 'character')}`,
  maxLength: (count: unknown): string => `must be at most ${counted(count, 'character')}`,
  min: (bound: unknown): string => `must be at least ${String(bound)}`,
  max: (bound: unknown): string => `must be at most ${String(bound)}`,
};

export const WRONG_FORMAT = 'is not in the expected format';

/** By a decorator's name, where class-validator's own message speaks of types, patterns or standards. */
export const PLAIN_WORDING: Record<string, Wording | undefined> = {
  minLength: ([count]) => BOUND_MESSAGES.minLength(count),
  maxLength: ([count]) => BOUND_MESSAGES.maxLength(count),
  min: ([bound]) => BOUND_MESSAGES.min(bound),
  max: ([bound]) => BOUND_MESSAGES.max(bound),
  isLength: ([least, most], value) =>
    most !== undefined && typeof value === 'string' && value.length >= Number(least)
      ? BOUND_MESSAGES.maxLength(most)
      : BOUND_MESSAGES.minLength(least),
  arrayMinSize: ([count]) => `must have at least ${counted(count, 'item')}`,
  arrayMaxSize: ([count]) => `must have at most ${counted(count, 'item')}`,
  arrayUnique: () => 'must not have the same item twice',
  matches: () => WRONG_FORMAT,
  isString: () => 'must be text',
  isInt: () => 'must be a whole number',
  isNumber: ([options]) => {
    const places = (options as { maxDecimalPlaces?: number } | undefined)?.maxDecimalPlaces;
    return places === undefined
      ? 'must be a number'
      : `must be a number with at most ${counted(places, 'decimal place')}`;
  },
  isNumberString: () => 'must be a number',
  isBoolean: () => 'must be true or false',
  isDate: () => 'must be a date',
  isDateString: () => 'must be a date, such as 2026-03-01',
  isIso8601: () => 'must be a date, such as 2026-03-01',
  minDate: ([bound]) => `must not be before ${dateOf(bound)}`,
  maxDate: ([bound]) => `must not be after ${dateOf(bound)}`,
  isTimeZone: () => 'must be a time zone, such as Europe/Paris',
};
