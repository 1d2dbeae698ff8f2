const COMMA_IS_DECIMAL = (0.5).toLocaleString().includes(',');
const GROUPED_BY_COMMAS = /^-?[1-9]\d{0,2},\d{3}$/;

/** A typed number as the API spells it. Ant Design's own parser drops commas, which makes 1250 of `12,50`. */
export function typedNumber(typed = ''): string {
  const text = typed.replace(/[^\w.,-]/g, '');
  const commas = text.split(',').length - 1;
  const endsInFraction = commas === 1 && text.indexOf(',') > text.lastIndexOf('.');
  return endsInFraction && (COMMA_IS_DECIMAL || !GROUPED_BY_COMMAS.test(text))
    ? text.replaceAll('.', '').replace(',', '.')
    : text.replaceAll(',', '');
}
