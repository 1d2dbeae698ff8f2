import { remember } from '../../../contract/values.js';
import { folded, plainText } from './plain-text.js';

/** The signs and codes of all currencies, as one locale writes them. */
export class CurrencySigns {
  readonly #codes = new Map<string, Set<string>>();

  constructor(locale: string) {
    for (const currency of Intl.supportedValuesOf('currency')) {
      const signIn = (currencyDisplay: 'symbol' | 'narrowSymbol'): string =>
        new Intl.NumberFormat(locale, { style: 'currency', currency, currencyDisplay })
          .formatToParts(1)
          .find(({ type }) => type === 'currency')!.value;
      // One letter is a currency only where it is at home. Elsewhere `12K` is no twelve kyats.
      const narrow = signIn('narrowSymbol').replace(/^[A-Z]$/, currency);
      for (const sign of [currency, signIn('symbol'), narrow])
        remember(this.#codes, keyOf(sign), () => new Set<string>()).add(currency);
    }
  }

  /** The codes that a sign can stand for. */
  codesOf(sign: string): readonly string[] {
    return [...(this.#codes.get(keyOf(sign)) ?? [])];
  }
}

function keyOf(sign: string): string {
  return folded(plainText(sign)).replace(/[. ]/g, '');
}
