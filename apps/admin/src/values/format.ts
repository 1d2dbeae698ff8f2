import { type FieldMetadata, stringifyJson } from 'nestjs-refine/client';
import { NOTATIONS } from '../inputs/notations/index.js';

export const NUMERIC_TYPES: ReadonlySet<string> = new Set(['integer', 'bigint', 'decimal', 'float']);

const BARE_DATE = /^\d{4}-\d\d-\d\d$/;

export const formatNumber = (value: number): string => value.toLocaleString(undefined, { maximumFractionDigits: 20 });

export const counted = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A limit that was set in round thousands stays round. */
export function formatMegabytes(bytes: number): string {
  const megabytes = bytes / (bytes % 1000 === 0 ? 1000 : 1024) ** 2;
  return `${megabytes.toLocaleString(undefined, megabytes < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 1 })} MB`;
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return counted(bytes, 'byte');
  return bytes < 1024 ** 2 ? `${formatNumber(Math.round(bytes / 1024))} KB` : formatMegabytes(bytes);
}

/** A moment in the user's zone. A bare date is the same day in every zone. */
export function formatDate(text: string): string {
  const date = new Date(text);
  if (Number.isNaN(date.getTime())) return text;
  return BARE_DATE.test(text)
    ? date.toLocaleDateString(undefined, { dateStyle: 'medium', timeZone: 'UTC' })
    : date.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export const textOf = (value: unknown): string => (typeof value === 'string' ? value : (stringifyJson(value) ?? ''));

/** One value of a field, as plain text. */
export function formatValue({ type, options }: Pick<FieldMetadata, 'type' | 'options'>, value: unknown): string {
  const text = textOf(value);
  const choice = options?.find((option) => String(option.value) === text);
  if (choice) return choice.label;
  if (type === 'boolean') return text === 'true' ? 'Yes' : 'No';
  if (type === 'date' || type === 'timestamp') return formatDate(text);
  // With the decimal mark that its input takes, so that a copied value means the same.
  if (type === 'decimal' || type === 'float') return NOTATIONS[type].write(text);
  if (type === 'binary') return counted(Math.floor((text.replace(/=+$/, '').length * 3) / 4), 'byte');
  return text;
}
