import { groupBy } from '../contract/values.js';
import { foldCase } from './letter-case.js';

const [FIRST_ACCENT, LAST_ACCENT] = ['\u0300', '\u036f'];
const ACCENTS = new RegExp(`[${FIRST_ACCENT}-${LAST_ACCENT}]`, 'g');
/** Unicode does not take a stroke for an accent, but people who type `Lodz` do. */
const STROKED: Readonly<Record<string, string>> = { ø: 'o', ł: 'l', đ: 'd', ħ: 'h', ı: 'i' };

let variants: Map<string, string[]> | undefined;

/** One spelling for a text in any case, with or without its accents, composed or not. */
export function foldForSearch(text: string): string {
  return foldCase(text.normalize('NFD').replace(ACCENTS, ''))
    .replace(/[øłđħı]/g, (letter) => STROKED[letter]!)
    .normalize();
}

/**
 * A regular expression that finds every spelling of a word. The databases share no function that removes accents,
 * but all read this much of a pattern alike. `spell` writes a character that is not ASCII.
 */
export function searchPattern(word: string, spell: (character: string) => string = String): string {
  variants ??= groupBy(
    Array.from({ length: 0x20000 }, (_, code) => String.fromCodePoint(code)).filter(
      (one) => foldForSearch(one) !== one,
    ),
    foldForSearch,
  );
  const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/\P{ASCII}/gu, spell);
  const letters = Array.from(foldForSearch(word), (letter) => {
    const others = variants!.get(letter) ?? [];
    const composed = others.length > 0 ? `[${literal(letter + others.join(''))}]` : literal(letter);
    // Such as a Hangul syllable, or a kana with a voicing mark.
    const parts = letter.normalize('NFD');
    return parts === letter ? composed : `(${composed}|${literal(parts)})`;
  });
  return letters.join(`[${spell(FIRST_ACCENT)}-${spell(LAST_ACCENT)}]*`);
}
