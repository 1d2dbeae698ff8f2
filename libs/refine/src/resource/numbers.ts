/** A number's digits, without an exponent. */
export function plainDigits(value: number): string {
  const text = String(value);
  return text.includes('e')
    ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
    : text;
}

/** A decimal as a column of that scale gives it back. Digits past the scale stay, so that they can be refused. */
export function padDecimal(digits: string, scale: number | undefined): string {
  if (scale === undefined || !/\d$/.test(digits)) return digits;
  const [whole, fraction = ''] = digits.split('.');
  const padded = fraction.slice(0, significantLength(fraction)).padEnd(scale, '0');
  return padded ? `${whole}.${padded}` : whole!;
}

function significantLength(fraction: string): number {
  let length = fraction.length;
  while (fraction[length - 1] === '0') length--;
  return length;
}
