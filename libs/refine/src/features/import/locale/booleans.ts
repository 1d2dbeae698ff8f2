import { getLocale, listLocales } from 'numfmt';
import { folded } from './plain-text.js';

/** What people type. No library knows these, and a word that is missing here is refused, so it is never misread. */
const TYPED = [
  'y yes t on x ✓ ✔ ja oui si sim ano da evet igen kyllä tak ναι да так כן نعم ใช่ はい 是 예',
  'n no f off nein nee nej nei non não ne nie nu hayır nem ei όχι нет не ні לא لا ไม่ いいえ 否 아니요',
].map((words) => words.split(' '));

let meanings: Map<string, boolean> | undefined;

/** Knows how a spreadsheet writes `TRUE` and `FALSE` in each of its languages. */
export function booleanIn(text: string): boolean | undefined {
  meanings ??= new Map(
    [true, false].flatMap((meaning, index) =>
      [...TYPED[index]!, ...listLocales().map((tag) => getLocale(tag)!.bool[index]!)].map(
        (word) => [folded(word), meaning] as const,
      ),
    ),
  );
  return meanings.get(folded(text));
}
