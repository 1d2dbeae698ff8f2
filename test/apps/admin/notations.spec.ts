import fc from 'fast-check';
import { stringifyJson } from 'nestjs-refine/client';
import { describe, expect, it } from 'vitest';
import { dayNotation } from '../../../apps/admin/src/inputs/notations/days.js';
import { jsonNotation } from '../../../apps/admin/src/inputs/notations/json.js';
import { momentNotation } from '../../../apps/admin/src/inputs/notations/moments.js';
import { numberNotation } from '../../../apps/admin/src/inputs/notations/numbers.js';
import { timeNotation } from '../../../apps/admin/src/inputs/notations/times.js';
import { Unreadable } from '../../../apps/admin/src/inputs/unreadable.js';

// prettier-ignore
const LOCALES = [
  'en-US', 'en-GB', 'en-IN', 'en-CA', 'de-DE', 'de-CH', 'de-AT', 'fr-FR', 'es-ES', 'pt-BR', 'sv-SE', 'fi-FI', 'ru-RU',
  'hu-HU', 'ja-JP', 'ko-KR', 'zh-CN', 'ar-EG', 'fa-IR', 'he-IL', 'bn-BD', 'th-TH',
];
// prettier-ignore
const ZONES = [
  'UTC', 'America/Los_Angeles', 'America/St_Johns', 'America/Sao_Paulo', 'Europe/Dublin', 'Africa/Casablanca',
  'Asia/Kathmandu', 'Australia/Lord_Howe', 'Pacific/Apia',
];
const locales = fc.constantFrom(...LOCALES);
const instants = (min: string, max: string) => fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
const decimals = fc
  .tuple(fc.bigInt(-(10n ** 22n), 10n ** 22n), fc.stringMatching(/^(\.\d{0,5}[1-9])?$/))
  .map(([whole, fraction]) => `${whole}${fraction}`);

function expectMeantOrRefused(read: unknown, text: string, meant: unknown): void {
  expect(read instanceof Unreadable ? read.text : read, text).toBe(read instanceof Unreadable ? text : meant);
}

describe('a typed number', () => {
  it('is read as its locale writes it, and as the input shows it', () => {
    fc.assert(
      fc.property(locales, decimals, fc.boolean(), (locale, number, useGrouping) => {
        const notation = numberNotation('decimal', locale);
        const text = new Intl.NumberFormat(locale, { useGrouping, maximumFractionDigits: 6 }).format(number as never);
        expectMeantOrRefused(notation.read(text), text, number);
        if (!useGrouping || /\d{7}/.test(number)) expect(notation.read(text), text).toBe(number);
        expect(notation.read(notation.write(number))).toBe(number);
      }),
      { numRuns: 1000 },
    );
  });

  it('keeps every digit, whatever its type', () => {
    fc.assert(
      fc.property(
        locales,
        fc.bigInt(),
        fc.double({ noNaN: true, noDefaultInfinity: true }),
        (locale, whole, double) => {
          for (const type of ['integer', 'bigint', 'decimal', 'float'])
            expect(BigInt(stringifyJson(numberNotation(type, locale).read(String(whole))).replaceAll('"', ''))).toBe(
              whole,
            );
          const floats = numberNotation('float', locale);
          expect(floats.read(floats.write(double))).toBe(double + 0);
        },
      ),
    );
  });

  it('is refused with any stray character', () => {
    const strays = fc.constantFrom(...'OSlk%$€/²½:_x'.split(''));
    fc.assert(
      fc.property(locales, decimals, strays, fc.nat(), (locale, number, stray, at) => {
        const cut = at % (number.length + 1);
        const text = number.slice(0, cut) + stray + number.slice(cut);
        for (const type of ['integer', 'bigint', 'decimal', 'float'])
          expect(numberNotation(type, locale).read(text)).toMatchObject({ text });
      }),
    );
  });

  it.each([
    ['en-US', 'decimal', ['1 1/2', '1,2,3', '1 2', '--1', '1-', '.', '1..2', '12,34,5', '1e3']],
    ['en-US', 'integer', ['1.5', '1.000', '1,5']],
    ['fr-FR', 'decimal', ['1.234']],
    ['de-CH', 'decimal', ['1,234']],
  ])('is refused where it is unclear in %s, as %s', (locale, type, texts) => {
    for (const text of texts) expect(numberNotation(type, locale).read(text), text).toBeInstanceOf(Unreadable);
  });
});

describe('a typed date or time', () => {
  it('is the day that its locale wrote, or is refused', () => {
    const styles = fc.constantFrom(undefined, ...(['short', 'medium', 'long'] as const));
    fc.assert(
      fc.property(locales, instants('1000-01-01', '9999-12-31'), styles, (locale, date, dateStyle) => {
        const [notation, day] = [dayNotation(locale), date.toISOString().slice(0, 10)];
        const text = date.toLocaleDateString(locale, { dateStyle, timeZone: 'UTC' });
        expectMeantOrRefused(notation.read(text), text, day);
        if (!dateStyle && !/^(fa|th)/.test(locale)) expect(notation.read(text), text).toBe(day);
        expect(notation.read(notation.write(day))).toBe(day);
      }),
      { numRuns: 500 },
    );
  });

  it('is the time that its locale wrote, or is refused', () => {
    fc.assert(
      fc.property(locales, instants('2000-01-01', '2000-01-02'), (locale, date) => {
        const text = date.toLocaleTimeString(locale, { timeZone: 'UTC' });
        const time = date.toISOString().slice(11, 19);
        expectMeantOrRefused(timeNotation.read(text), text, time);
        expect(timeNotation.read(timeNotation.write(time))).toBe(time);
      }),
      { numRuns: 500 },
    );
  });

  it('is the same moment after it is shown and read, to the microsecond', () => {
    const moments = fc.oneof(instants('0001-01-02', '9999-12-30'), instants('1880-01-01', '2040-01-01'));
    fc.assert(
      fc.property(
        locales,
        fc.constantFrom(...ZONES),
        moments,
        fc.constantFrom('', '001'),
        (locale, zone, date, micro) => {
          const [notation, moment] = [momentNotation(locale, zone), date.toISOString().replace('Z', `${micro}Z`)];
          expect(notation.read(notation.write(moment))).toBe(moment);
        },
      ),
      { numRuns: 300 },
    );
  });

  it.each([
    ['America/Los_Angeles', '2027-03-14 02:30', '2027-11-07 01:30', '2027-11-07T09:00:00Z'],
    ['America/Sao_Paulo', '2018-11-04', '2018-02-17 23:30', '2018-02-18T02:00:00Z'],
    ['Australia/Lord_Howe', '2027-10-03 02:15', '2027-04-04 01:45', '2027-04-03T15:00:00Z'],
  ])('is never guessed where the clocks of %s change', (zone, skipped, repeated, change) => {
    const notation = momentNotation('en-US', zone);
    expect(notation.read(skipped)).toMatchObject({ reason: expect.stringContaining('skip') });
    expect(notation.read(repeated)).toMatchObject({ reason: expect.stringContaining('twice') });
    for (let minutes = -120; minutes <= 120; minutes += 15) {
      const moment = new Date(Date.parse(change) + minutes * 60_000).toISOString();
      expect(notation.read(notation.write(moment))).toBe(moment);
    }
  });

  it.each([
    ['en-US', 'Mar 4, 2027, 2:30 PM', '2027-03-04T13:30:00.000Z'],
    ['de-DE', '4.3.2027 14.30', '2027-03-04T13:30:00.000Z'],
    ['en-GB', '4 March 2027 at 12am', '2027-03-03T23:00:00.000Z'],
    ['en-US', '2027-03-04T14:30:00Z', '2027-03-04T14:30:00.000Z'],
    ['ja-JP', '２０２７/３/４　１４：３０ +09', '2027-03-04T05:30:00.000Z'],
  ])('is read in %s from %s', (locale, text, moment) => {
    expect(momentNotation(locale, 'Europe/Berlin').read(text)).toBe(moment);
  });

  it.each(['2027-02-30', '25/12/2027', '03.04.2027', '3/4/27', '0000-01-01', '2027-03-04 24:30', '2027-03-04 14'])(
    'is refused in en-US as %s',
    (text) => expect(momentNotation('en-US', 'UTC').read(text)).toMatchObject({ text }),
  );
});

describe('typed JSON', () => {
  it('is the same after it is shown and read', () => {
    fc.assert(
      fc.property(fc.json(), (text) => {
        expect(stringifyJson(jsonNotation.read(jsonNotation.write(JSON.parse(text))))).toBe(text);
      }),
    );
  });

  it('is refused only where one object has a key twice', () => {
    expect(jsonNotation.read('{"a": {"b": "}", "a": 1}, "\\u0061": 2}')).toBeInstanceOf(Unreadable);
    expect(jsonNotation.read('[{"a": "a"}, {"a": {"a": 1}}]')).toEqual([{ a: 'a' }, { a: { a: 1 } }]);
  });
});
