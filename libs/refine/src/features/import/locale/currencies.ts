import { remember } from '../../../contract/values.js';
import { folded, plainText } from './plain-text.js';

/** The signs and codes of all currencies, as one locale writes them. */
export class CurrencySigns {
  readonly #codes = new Map<string, Set<string>>();

  constructor(locale: string, region: string) {
    for (const currency of Intl.supportedValuesOf('currency')) {
      const signIn = (currencyDisplay: 'symbol' | 'narrowSymbol'): string =>
        new Intl.NumberFormat(locale, { style: 'currency', currency, currencyDisplay })
          .formatToParts(1)
          .find(({ type }) => type === 'currency')!.value;
      // One letter is a currency only where it is at home. Elsewhere `12K` is no twelve kyats.
      const narrow = signIn('narrowSymbol').replace(/^[A-Z]$/, currency);
      // A currency's code starts with its country's.
      const isAtHome = currency.slice(0, 2) === region || currency === 'EUR';
      for (const sign of [currency, signIn('symbol'), narrow, ...(isAtHome ? shortNamesOf(currency, locale) : [])])
        remember(this.#codes, keyOf(sign), () => new Set<string>()).add(currency);
    }
  }

  /** The codes that a sign can stand for. */
  codesOf(sign: string): readonly string[] {
    return [...(this.#codes.get(keyOf(sign)) ?? [])];
  }
}

/** How people shorten a currency's name: `руб.` and `Fr.` start one of its words, and `TL` is its initials. */
function shortNamesOf(currency: string, locale: string): string[] {
  const words = [1, 5].flatMap((amount) =>
    new Intl.NumberFormat(locale, { style: 'currency', currency, currencyDisplay: 'name' })
      .formatToParts(amount)
      .filter(({ type }) => type === 'currency')
      .map(({ value }) => value.split(/\s+/)),
  );
  const starts = words.flat().flatMap((word) => Array.from(word, (_letter, at) => word.slice(0, at + 1)).slice(1));
  const initials = words.filter((name) => name.length > 1).map((name) => name.map((word) => word[0]).join(''));
  return [...words.flat(), ...starts, ...initials];
}

function keyOf(sign: string): string {
  return folded(plainText(sign)).replace(/[. ]/g, '');
}
