import { isJsonNumeric, parseJson, stringifyJson } from '../../../contract/json-number.js';
import type { Field, Member } from '../../../contract/resource.js';
import { Invalid } from '../../../resource/convert.js';

/** An item that needs no quoting in a list. */
const SIMPLE_ITEM = /^(?![\s[])[^,;\r\n]+(?<!\s)$/;
const NUMERIC = new Set(['integer', 'float', 'bigint', 'decimal']);

export function isNumeric(field: Field | undefined): boolean {
  return field !== undefined && NUMERIC.has(field.type);
}

/** A value that is not null, as the text of a cell. A list is `a, b` where that is safe, and otherwise JSON. */
export function cellText(value: unknown, field: Field | undefined): string {
  if (field?.type === 'json') return stringifyJson(value);
  if (typeof value !== 'object') return String(value as string);
  if (value instanceof Date) return value.toISOString();
  const isSimple = (item: unknown): boolean =>
    isJsonNumeric(item) || (typeof item === 'string' && SIMPLE_ITEM.test(item));
  return Array.isArray(value) && value.length > 0 && value.every(isSimple) ? value.join(', ') : stringifyJson(value);
}

export function holdsList(member: Member): boolean {
  return member.kind === 'relation' ? member.toMany : member.array;
}

export function holdsJson(member: Member): boolean {
  return member.kind === 'field' && (member.type === 'json' || member.type === 'embedded');
}

/** The reverse of `cellText`, or an `Invalid`. Plain text is left for its field to convert. */
export function valueInText(text: string, member: Member): unknown {
  const isList = holdsList(member);
  if (!isList && !holdsJson(member)) return text;
  if (isList && !holdsJson(member) && !text.startsWith('[')) {
    const items = text.split(text.includes(';') ? ';' : /[,\r\n]/);
    return items.map((item) => item.trim()).filter(Boolean);
  }
  try {
    return parseJson(text);
  } catch {
    return new Invalid('must be valid JSON');
  }
}
