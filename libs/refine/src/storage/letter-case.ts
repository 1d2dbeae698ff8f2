/** Small letters that share their capital with another, such as Greek's final sigma and the micro sign. */
const VARIANTS: Readonly<Record<string, string>> = {
  ς: 'σ',
  '\u00b5': 'μ',
  ſ: 's',
  ϐ: 'β',
  ϑ: 'θ',
  ϕ: 'φ',
  ϖ: 'π',
  ϰ: 'κ',
  ϱ: 'ρ',
  ϵ: 'ε',
};
const ANY_VARIANT = new RegExp(`[${Object.keys(VARIANTS).join('')}]`, 'g');

/** One spelling for all the cases of a text, letter for letter. `toLowerCase` alone makes two characters of İ. */
export function foldCase(text: string): string {
  return text
    .replaceAll('İ', 'i')
    .toLowerCase()
    .replace(ANY_VARIANT, (variant) => VARIANTS[variant]!);
}

/** What a database must replace, besides lowering the case, to find a text. */
export function variantsFor(text: string): [variant: string, letter: string][] {
  const folded = foldCase(text);
  return Object.entries(VARIANTS).filter(([, letter]) => folded.includes(letter));
}
