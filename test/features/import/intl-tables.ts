import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';

/** Many scripts, digits, calendars and orders of a date. */
export const LOCALES =
  `am ar-EG ar-MA ar-SA-u-ca-islamic-umalqura bg bn ca cs da de de-AT de-CH el en-CA en-GB en-IN en-US en-ZA
  es es-MX et eu fa fi fr fr-CA he hi hr hu hy id is it ja ja-u-ca-japanese ka kk ko lt lv mn mr my nb ne nl pl pt-BR pt-PT
  ro ru sk sl sr sv sw ta th th-u-nu-thai tr uk ur vi zh zh-TW`.split(/\s+/);

const DATES: Intl.DateTimeFormatOptions[] = [
  ...(['short', 'medium', 'long', 'full'] as const).map((dateStyle) => ({ dateStyle })),
  { year: 'numeric', month: 'numeric', day: 'numeric' },
  { year: 'numeric', month: '2-digit', day: '2-digit' },
  { year: 'numeric', month: 'short', day: 'numeric', weekday: 'short' },
];
const TIME = { hour: 'numeric', minute: '2-digit', second: '2-digit' } as const;
const CASES = {
  written: (text: string) => text,
  upper: (text: string, locale: string) => text.toLocaleUpperCase(locale),
  lower: (text: string, locale: string) => text.toLocaleLowerCase(locale),
};

/** One of the ways in which the same table can be saved. */
export const spelling = fc.record({
  timeZone: fc.constantFrom(...Intl.supportedValuesOf('timeZone')),
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  letterCase: fc.constantFrom(...(Object.keys(CASES) as (keyof typeof CASES)[])),
  date: fc.constantFrom(...DATES),
  hourCycle: fc.constantFrom(undefined, 'h12' as const, 'h23' as const),
  currency: fc.constantFrom('EUR', 'USD', 'PLN', 'CHF', 'SEK', 'BRL', 'INR', 'UAH', 'BGN', 'EGP', 'ZAR', 'CZK'),
  currencyDisplay: fc.constantFrom('symbol' as const, 'code' as const),
  currencySign: fc.constantFrom('standard' as const, 'accounting' as const),
});

type Spelling = typeof spelling extends fc.Arbitrary<infer T> ? T : never;

export interface Product {
  price: string;
  weight: number;
  stock: number;
  releasedOn: string;
  checkedAt: string;
  opensAt: string;
}

const moment = fc
  .noBias(fc.integer({ min: Date.UTC(1995, 0) / 1000, max: Date.UTC(2035, 0) / 1000 }))
  .map((seconds) => new Date(seconds * 1000).toISOString());
const amount = fc.integer({ min: -999_999_999, max: 999_999_999 });
const product: fc.Arbitrary<Product> = fc.record(
  {
    price: amount.map((cents) => (cents / 100).toFixed(3)),
    weight: amount.map((grams) => grams / 1000),
    stock: fc.nat(9_999_999),
    releasedOn: moment.map((iso) => iso.slice(0, 10)),
    checkedAt: moment,
    opensAt: moment.map((iso) => iso.slice(11, 19)),
  },
  { noNullPrototype: true },
);

/** Rows for a zone. Those near a change of its clocks are left out, as a time there may be two moments. */
export const rowsFor = fc.array(product, { minLength: 6, maxLength: 12 }).map((rows) => (timeZone: string) => {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  const offsetAt = (iso: string, hours: number) =>
    format.formatToParts(Date.parse(iso) + hours * 3_600_000).at(-1)!.value;
  return rows.filter(({ checkedAt }) => offsetAt(checkedAt, -3) === offsetAt(checkedAt, 3));
});

export function fileOf(rows: readonly Product[], locale: string, how: Spelling): string {
  const { timeZone, delimiter, letterCase, date, hourCycle, ...currency } = how;
  const money = new Intl.NumberFormat(locale, { style: 'currency', ...currency });
  const number = new Intl.NumberFormat(locale);
  const time = date.dateStyle ? ({ timeStyle: 'medium', hourCycle } as const) : { ...TIME, hourCycle };
  const day = new Intl.DateTimeFormat(locale, { ...date, timeZone: 'UTC' });
  const dayAndTime = new Intl.DateTimeFormat(locale, { ...date, ...time, timeZone });
  const clock = new Intl.DateTimeFormat(locale, { ...time, timeZone: 'UTC' });
  const lines = rows.map((row) => [
    'Tea',
    money.format(Number(row.price)),
    number.format(row.weight),
    number.format(row.stock),
    day.format(new Date(row.releasedOn)),
    dayAndTime.format(new Date(row.checkedAt)),
    clock.format(new Date(`2000-01-01T${row.opensAt}Z`)),
  ]);
  const header = ['Name', 'Price', 'Weight', 'Stock', 'Released on', 'Checked at', 'Opens at'];
  return CASES[letterCase](stringify([header, ...lines], { delimiter }), locale);
}
