import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';

const NUMBER = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;
/** A double keeps any number of at most 15 digits whose exponent has at most two. */
const LONG_NUMBER = /(?:^|[\s:,[])-?\d(?:[\d.]{15}|[\d.]{0,14}[eE][+-]?\d{3})/;
/** Every long number has one of these, which are found ten times faster. V8 skips ahead only if the class is written out. */
const SIXTEEN_DIGITS = new RegExp('[\\d.]'.repeat(16));
const LONG_EXPONENT = /[eE][+-]?\d{3}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Starts a string that stands in for a number while `JSON` reads or writes it. It never leaves this file. */
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');

const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

/** Whether `JSON.stringify` writes a `JsonNumber` as a number, as it does from Node 21 on. */
export const HAS_RAW_JSON = rawJSON !== undefined;

/** How many numbers have been marked, while `withDigits` runs. */
let marked: number | undefined;

/**
 * A number in JSON that a JavaScript number would change, such as 1234567890123456789. It is stored and answered with
 * all its digits. In arithmetic it is the nearest JavaScript number.
 *
 * @example
 * const ref = BigInt(String(record.meta.ref));
 * input.meta = { ref: new JsonNumber(String(ref + 1n)) };
 */
export class JsonNumber extends Number {
  /** The number as JSON spells it. */
  readonly digits: string;

  constructor(digits = '0') {
    super(digits);
    if (!NUMBER.test(digits)) throw new TypeError(`${digits} is not a JSON number`);
    this.digits = digits;
  }

  /** Its digits. */
  override toString(): string {
    return this.digits;
  }

  /** On Node 20, `JSON.stringify` cannot write such a number, and gets its digits as a string. */
  toJSON(): unknown {
    if (marked === undefined) return rawJSON ? rawJSON(this.digits) : this.digits;
    marked++;
    return MARK + this.digits;
  }

  /** @internal MongoDB's driver stores this as a Long or a Decimal128. It throws if neither has room. */
  toBSON(): unknown {
    const whole = int64Of(this);
    if (whole !== undefined) return whole;
    const fromDriver = createRequire(createRequire(import.meta.url).resolve('@mikro-orm/mongodb'));
    const { Decimal128 } = fromDriver('mongodb') as { Decimal128: { fromString(digits: string): unknown } };
    const { sign, significand, exponent } = partsOfNumber(this.digits);
    return Decimal128.fromString(this.digits.length <= 34 ? this.digits : `${sign}${significand}e${exponent}`);
  }

  /** @internal By this, MikroORM tells that a value suits a `number` property. */
  get [Symbol.toStringTag](): string {
    return 'number';
  }

  /** @internal MikroORM copies a value by this method. */
  clone(): this {
    return this;
  }
}

/** A number as `significand` times ten to the `exponent`. The significand has no zero at either end, so is empty for 0. */
export function partsOfNumber(digits: string): { sign: string; significand: string; exponent: number } {
  const [, sign = '', whole = '', fraction = '', power = '0'] = NUMBER.exec(digits)!;
  const all = (whole + fraction).replace(/^0+/, '');
  let length = all.length;
  while (all[length - 1] === '0') length--;
  if (length === 0) return { sign: '', significand: '', exponent: 0 };
  return { sign, significand: all.slice(0, length), exponent: Number(power) - fraction.length + all.length - length };
}

/** Below, at or above zero, as the first of two finite numbers is less than, equal to or greater than the second. */
export function compareNumbers(left: number | JsonNumber, right: number | JsonNumber): number {
  const [a, b] = [partsOfNumber(String(left)), partsOfNumber(String(right))];
  const signOf = ({ sign, significand }: typeof a): number => (sign ? -1 : Math.sign(significand.length));
  if (signOf(a) !== signOf(b)) return signOf(a) - signOf(b);
  const sizes = a.significand.length + a.exponent - (b.significand.length + b.exponent);
  return signOf(a) * (sizes || Number(a.significand > b.significand) - Number(a.significand < b.significand)) + 0;
}

/** The value of a JSON number: a plain number wherever that is written back as the same value. */
export function numberOf(digits: string): number | JsonNumber {
  const double = Number(digits);
  if (String(double) === digits && Number.isFinite(double)) return double;
  const exact = new JsonNumber(digits);
  return Number.isFinite(double) && compareNumbers(double, exact) === 0 ? double : exact;
}

/** The same where a long number is known to be meant digit by digit, so that a `bigint` or a `decimal` may take it. */
export function literalNumberOf(digits: string): number | JsonNumber {
  const number = numberOf(digits);
  if (typeof number !== 'number' || Number.isSafeInteger(number) || /e/i.test(digits)) return number;
  return Number.isInteger(number) || partsOfNumber(digits).significand.length > 15 ? new JsonNumber(digits) : number;
}

/** A whole number that fits in 64 bits. */
export function int64Of({ digits }: JsonNumber): bigint | undefined {
  const whole = /^-?\d{1,19}$/.test(digits) ? BigInt(digits) : undefined;
  return whole !== undefined && BigInt.asIntN(64, whole) === whole ? whole : undefined;
}

export function isJsonNumeric(value: unknown): value is number | JsonNumber {
  return typeof value === 'number' || value instanceof JsonNumber;
}

/** `typeof`, to which a `JsonNumber` is a number. */
export function jsonTypeOf(value: unknown): string {
  return value instanceof JsonNumber ? 'number' : typeof value;
}

/** A quick test, which is true of any JSON that has a number for `JsonNumber`, and of little else. */
export function mayHaveLongNumber(text: string): boolean {
  return (SIXTEEN_DIGITS.test(text) || LONG_EXPONENT.test(text)) && LONG_NUMBER.test(text);
}

/** `JSON.parse`, with a `JsonNumber` for each number that it would change. */
export function parseJson(text: string, read: (digits: string) => number | JsonNumber = numberOf): unknown {
  const value: unknown = JSON.parse(text);
  if (!mayHaveLongNumber(text)) return value;
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] === '"' || typeof read(token) === 'number' ? token : `"${MARK}${token}"`,
  );
  if (quoted.length === text.length) return value;
  return JSON.parse(quoted, (_key, inner: unknown) =>
    typeof inner === 'string' && inner.startsWith(MARK) ? new JsonNumber(inner.slice(MARK.length)) : inner,
  );
}

/** `JSON.stringify`, which writes each `JsonNumber` as a number on every version of Node. */
export function stringifyJson(value: unknown, replacer?: (key: string, value: unknown) => unknown): string {
  return withDigits(() => JSON.stringify(value, replacer));
}

/** Runs code that makes JSON text with `JSON.stringify`, and gives that text with each `JsonNumber` as a number. */
export function withDigits<T>(write: () => T): T {
  const outer = marked;
  marked = 0;
  try {
    const text = write();
    return marked > 0 && typeof text === 'string' ? (text.replace(MARKED, '$1') as T) : text;
  } finally {
    marked = outer;
  }
}

/** `structuredClone`, which would turn a `JsonNumber` into the nearest double. */
export function cloneValue<T>(value: T): T {
  if (typeof value !== 'object' || value === null || value instanceof JsonNumber) return value;
  if (Array.isArray(value)) return value.map(cloneValue) as T;
  if (Object.getPrototypeOf(value) !== Object.prototype) return structuredClone(value);
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, cloneValue(inner)])) as T;
}

/** Any value as the plain JSON that it is written as. */
export function copyAsJson(value: unknown, replacer?: (key: string, value: unknown) => unknown): unknown {
  return parseJson(stringifyJson(value, replacer));
}
