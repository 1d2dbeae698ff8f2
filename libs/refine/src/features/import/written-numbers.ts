import { quoted } from '../../contract/errors.js';
import { Invalid } from '../core-api.js';
import { type ColumnConventions, DECIMAL_MARKS, type DecimalMark } from './conventions.js';
import { ambiguous, Evidence, type Readings } from './evidence.js';
import { currenciesOf } from './locale/locale.js';
import { plainText } from './locale/plain-text.js';
import { Unsettled } from './question.js';

const FORMS: Record<DecimalMark, RegExp> = { point: formWith('.', ','), comma: formWith(',', '.') };
/** The digits, and what stands on either side. The dot of `kr.12` is the word's, and `12,-` is a whole amount. */
const AFFIXED = /^(\D*?)((?:(?<![\p{L}\p{M}])[.,٫])?\d(?:.*\d)?(?:[.,]-{0,2})?)(\D*)$/u;
/** How the Accounting format shows zero: a dash beside the currency. */
const ACCOUNTING_ZERO = /^(?:- ?([^\d-]+)|([^\d-]+?) ?-)$/;
/** `12:-` is twelve. */
const SWEDISH_WHOLE = /(?<=\d):-/;
const SIGNS: Record<string, string> = { '': '', '+': '', '-': '-', '()': '-' };
const LONGEST = 2_100;
const MOST_SIGNS_TOLD = 5;

interface WrittenNumber {
  readonly readings: Readings<DecimalMark>;
  /** What stands beside the number, which only a currency may. */
  readonly affix: string;
}

/** Groups are of three digits, or of two before the last as in India. The Arabic decimal mark has one reading. */
function formWith(decimal: string, grouping: string): RegExp {
  const grouped = [`[${grouping}]`, ' '].map(
    (mark) => `[1-9]\\d{0,2}(?:${mark}\\d{3})+|[1-9]\\d?(?:${mark}\\d{2})+${mark}\\d{3}`,
  );
  return new RegExp(`^(\\d*|${grouped.join('|')})(?:[${decimal}٫](?:-{1,2}|(\\d*)))?(e[+-]?\\d+)?$`, 'i');
}

/** The numbers of one column. Those that can be read in only one way settle the others. */
export class NumberColumn {
  readonly #marks: Evidence<DecimalMark>;
  readonly #signs = new Set<string>();
  /** The currencies that all of the signs can stand for. */
  #currencies?: readonly string[];

  constructor(
    private readonly conventions: ColumnConventions,
    private readonly isWhole: boolean,
  ) {
    this.#marks = new Evidence(conventions.marksInFile);
    if (conventions.unit) this.#noteCurrency(conventions.unit);
  }

  /** Gives back what the text may be worth. */
  survey(text: string): number[] {
    if (/^\d*$/.test(text)) return text ? [Number(text)] : [];
    const number = this.#parse(text);
    if (!number || (number.affix && !this.#noteCurrency(number.affix))) return [];
    this.#marks.add(number.readings);
    return [...number.readings.values()].map(Number);
  }

  /** Plain digits. What is no number comes back as it is, for its field to refuse. */
  read(text: string): string | Invalid {
    if (/^\d+$/.test(text)) return text;
    const number = this.#parse(text);
    if (!number) return text;
    const { readings, affix } = number;
    const { decimal, locale } = this.conventions;
    if (affix && currenciesOf(affix, locale).length === 0) return unknownAffix(affix) ?? text;
    if (affix && this.#currencies?.length === 0)
      return new Invalid(`is in a column that mixes currencies: ${[...this.#signs].join(' ')}`);
    if (decimal) return readings.get(decimal) ?? new Invalid(`is not a number with a decimal ${decimal}`);
    const local: DecimalMark[] | undefined = locale && [locale.decimal === ',' ? 'comma' : 'point'];
    const usual = this.#usualMark(text);
    const value = this.#marks.choose(readings, { locale: local, usual });
    // A locale that never writes the mark, as French does not the point of `1.250`, cannot settle it alone.
    const isForeign = locale && ![locale.decimal, locale.group].includes(/\p{Nd}([.,])\p{Nd}/u.exec(text)?.[1]);
    const isGuess = isForeign && value !== this.#marks.choose(readings, { usual });
    return value === undefined || isGuess ? ambiguous(text, 'decimal', readings) : value;
  }

  /** A file of commas is likely to have decimal points, and a whole number to have no decimals. */
  #usualMark(text: string): DecimalMark | undefined {
    const suggestsPoint = this.conventions.isCommaSeparated && text.includes('.');
    if (!this.isWhole) return suggestsPoint ? 'point' : undefined;
    if (suggestsPoint) return undefined;
    return text.includes('.') ? 'comma' : 'point';
  }

  #parse(written: string): WrittenNumber | undefined {
    if (written.length > LONGEST) return undefined;
    const text = plainText(written).replace(ACCOUNTING_ZERO, '0$1$2').replace(SWEDISH_WHOLE, '');
    const [, before = '', digits, after = ''] = AFFIXED.exec(text) ?? [];
    const sign = SIGNS[(before + after).replace(/[^-+()]/g, '')];
    const affixes = [before, after].map((side) => side.replace(/[-+()]/g, '').trim()).filter(Boolean);
    if (!digits || sign === undefined || affixes.length > 1) return undefined;
    const { group = ' ' } = this.conventions.locale ?? {};
    const spaced = digits.replace(/['’٬]/g, ' ').replaceAll(/[.,]/.test(group) ? ' ' : group, ' ');
    const readings = new Map<DecimalMark, string>();
    for (const mark of DECIMAL_MARKS) {
      const [, whole, fraction, exponent = ''] = FORMS[mark].exec(spaced) ?? [];
      if (whole || fraction)
        readings.set(mark, `${sign}${whole!.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`);
    }
    return readings.size > 0 ? { readings, affix: affixes[0] ?? '' } : undefined;
  }

  /** False if the sign is no currency's. */
  #noteCurrency(sign: string): boolean {
    const codes = currenciesOf(sign, this.conventions.locale);
    if (codes.length === 0) return false;
    this.#currencies = (this.#currencies ?? codes).filter((code) => codes.includes(code));
    if (this.#signs.size < MOST_SIGNS_TOLD) this.#signs.add(sign);
    return true;
  }
}

/** Only a short word that is more than plain Latin letters may be a local sign, such as `лв.`. */
function unknownAffix(affix: string): Invalid | undefined {
  if (!/^[\p{L}\p{M}\p{Sc}. ]{1,6}$/u.test(affix) || /^[a-z ]+$/i.test(affix)) return undefined;
  const reason = `must be a number. If ${quoted(affix)} is a currency, name the file's language, as in locale=bg`;
  return new Unsettled(reason, { parameter: 'locale', choices: [] });
}
