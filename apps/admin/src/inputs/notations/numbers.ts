import { parseJson } from 'nestjs-refine/client';
import { Unreadable } from '../unreadable.js';
import type { Notation } from './notation.js';
import { plainText } from './plain-text.js';

const NUMBER = /^([+-]?) ?([\d.,' ]*\d[.,]?)(e[+-]?\d{1,4})?$/i;
/** Digits in groups of three, or of two and then three as in India, or in none. */
const WHOLE = /^(?:\d*|[1-9]\d{0,2}(\D)(?:\d{3}\1)*\d{3}|[1-9]\d?(\D)(?:\d\d\2)+\d{3})$/;

interface Digits {
  whole: string;
  fraction: string;
}

/** The marks that a locale puts before a fraction and between thousands. */
export function marksOf(locale?: string): { point: string; group: string } {
  const parts = new Intl.NumberFormat(locale, { numberingSystem: 'latn' }).formatToParts(1_000_000.5);
  const mark = (type: string): string => parts.find((part) => part.type === type)?.value ?? '';
  return { point: mark('decimal') === ',' ? ',' : '.', group: mark('group') };
}

function splitAt(point: string, text: string): Digits | undefined {
  const [whole = '', fraction = '', ...more] = text.split(point);
  if (more.length > 0 || !WHOLE.test(whole) || /\D/.test(fraction)) return undefined;
  return { whole: whole.replace(/\D/g, '').replace(/^0+/, '') || '0', fraction };
}

/** Numbers of a field's `type`. The locale's marks come first, and the others are taken where they can mean only one thing. */
export function numberNotation(type: string, locale?: string): Notation {
  const { point, group } = marksOf(locale);
  const other = point === '.' ? ',' : '.';
  const isWhole = type === 'integer' || type === 'bigint';
  const expected = isWhole ? 'Type a whole number, such as 1250' : `Type a number, such as 12${point}50`;

  function read(text: string): unknown {
    const [, sign, body = '', exponent = ''] = NUMBER.exec(plainText(text)) ?? [];
    const [local, foreign] = [splitAt(point, body), splitAt(other, body)];
    const digits = local ?? foreign;
    if (!body || !digits || (exponent && type !== 'float')) return new Unreadable(text, expected);
    if (local && foreign?.fraction && group !== other && !isWhole)
      return new Unreadable(
        text,
        `Type ${local.whole} or ${foreign.whole}${point}${foreign.fraction}, whichever you mean`,
      );

    const { whole, fraction } = digits;
    // Three zeros may be meant as a thousand.
    if (isWhole && !/^0{0,2}$/.test(fraction)) return new Unreadable(text, expected);
    const minus = sign === '-' && /[1-9]/.test(whole + fraction) ? '-' : '';
    const number = minus + whole + (fraction && !isWhole ? `.${fraction}` : '') + exponent;
    // The API takes these two as text, so that no digit is lost.
    return type === 'bigint' || type === 'decimal' ? number : parseJson(number);
  }

  return { read, write: (value) => String(value).replace('.', point) };
}
