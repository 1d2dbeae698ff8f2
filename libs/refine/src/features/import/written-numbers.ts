import { quoted } from '../../contract/errors.js';
import { Invalid } from '../core-api.js';

export const DECIMAL_MARKS = ['point', 'comma'] as const;

export type DecimalMark = (typeof DECIMAL_MARKS)[number];

const FORMS: Record<DecimalMark, RegExp> = { point: formWith('\\.', ','), comma: formWith(',', '\\.') };
const CURRENCY = /\s*\p{Sc}\s*/u;
const LONGEST = 2_100;

/** Groups are of three digits, or of two before the last as in India. */
function formWith(decimal: string, grouping: string): RegExp {
  const grouped = [grouping, ' '].map(
    (mark) => `[1-9]\\d{0,2}(?:${mark}\\d{3})+|[1-9]\\d?(?:${mark}\\d{2})+${mark}\\d{3}`,
  );
  return new RegExp(`^([+-]?)(\\d*|${grouped.join('|')})(?:${decimal}(\\d*))?(e[+-]?\\d+)?$`, 'i');
}

/** What a text is worth under each decimal mark that it can be read with. */
function readingsOf(written: string): Partial<Record<DecimalMark, string>> {
  if (written.length > LONGEST || !/\d/.test(written)) return {};
  const text = written
    .replace(CURRENCY, '')
    .replace(/(?<=\d)[\s'’](?=\d)/g, ' ')
    .replace(/[−–]/, '-')
    .replace(/^\((.+)\)$|^(.+)-$/, '-$1$2');
  const read = (mark: DecimalMark): string | undefined => {
    const [, sign, whole, fraction, exponent = ''] = FORMS[mark].exec(text) ?? [];
    if (!whole && !fraction) return undefined;
    return `${sign}${whole!.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
  };
  return { point: read('point'), comma: read('comma') };
}

/** The numbers of one column. Those that can be read in only one way settle the others. */
export class NumberColumn {
  readonly #marks = new Set<DecimalMark>();
  readonly #currencies = new Set<string>();

  constructor(
    private readonly given: DecimalMark | undefined,
    private readonly isWhole: boolean,
    private readonly pointIsDecimal: boolean,
  ) {}

  survey(text: string): void {
    if (/^\d*$/.test(text)) return;
    const { point, comma } = readingsOf(text);
    if (point === undefined && comma === undefined) return;
    if (point === undefined || comma === undefined) this.#marks.add(point === undefined ? 'comma' : 'point');
    const currency = CURRENCY.exec(text)?.[0].trim();
    if (currency) this.#currencies.add(currency);
  }

  /** Plain digits. What is no number comes back as it is, for its field to refuse. */
  read(text: string): string | Invalid {
    if (/^\d+$/.test(text)) return text;
    const readings = readingsOf(text);
    const { point, comma } = readings;
    if (point === undefined && comma === undefined) return text;
    if (this.#currencies.size > 1 && CURRENCY.test(text))
      return new Invalid(`is in a column that mixes currencies: ${[...this.#currencies].join(' ')}`);
    if (this.given) return readings[this.given] ?? new Invalid(`is not a number with a decimal ${this.given}`);
    if (point === undefined || comma === undefined || point === comma) return (point ?? comma)!;
    if (this.#marks.size === 1) return this.#marks.has('point') ? point : comma;
    if (this.#marks.size === 0 && this.pointIsDecimal && text.includes('.')) return point;
    if (this.#marks.size === 0 && this.isWhole) return point.includes('.') ? comma : point;
    return new Invalid(
      `is ambiguous: ${quoted(text)} is ${point} with decimal=point, and ${comma} with decimal=comma. Add one of them to the request`,
    );
  }
}
