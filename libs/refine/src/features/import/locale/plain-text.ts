let digits: Map<string, string> | undefined;

/** Text with the digits of any script as 0 to 9, one kind of space and of minus, and no marks of direction. */
export function plainText(text: string): string {
  if (/^[!-~]+(?: [!-~]+)*$/.test(text)) return text;
  return text
    .replace(/\p{Cf}/gu, '')
    .replace(/[\uFF01-\uFF5E\uFFE0-\uFFE6]/g, (fullWidth) => fullWidth.normalize('NFKC'))
    .replace(/(?![0-9])\p{Nd}/gu, (digit) => (digits ??= digitsOfAllScripts()).get(digit) ?? digit)
    .replace(/[−\p{Pd}]/gu, '-')
    .replace(/\s+/g, ' ')
    .trim();
}

function digitsOfAllScripts(): Map<string, string> {
  return new Map(
    Intl.supportedValuesOf('numberingSystem').flatMap((numberingSystem) => {
      const format = new Intl.NumberFormat('en', { numberingSystem });
      return Array.from({ length: 10 }, (_, digit) => [format.format(digit), String(digit)] as const);
    }),
  );
}

/** The same for any letter case, and with or without accents, which capitals often drop. */
export function folded(text: string): string {
  return text
    .toUpperCase()
    .toLowerCase()
    .normalize('NFD')
    .replace(/[\u0300-\u036F]/g, '')
    .replaceAll('ς', 'σ');
}
