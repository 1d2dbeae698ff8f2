import type { FieldMetadata } from 'nestjs-refine/client';

export const NUMERIC_TYPES: ReadonlySet<string> = new Set(['integer', 'bigint', 'decimal', 'float']);

const BARE_DATE = /^\d{4}-\d\d-\d\d$/;

export const formatNumber = (value: number): string => value.toLocaleString(undefined, { maximumFractionDigits: 20 });

export const counted = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A moment in the user's zone. A bare date is the same day in every zone. */
export function formatDate(text: string): string {
  const date = new Date(text);
  if (Number.isNaN(date.getTime())) return text;
  return BARE_DATE.test(text)
    ? date.toLocaleDateString(undefined, { dateStyle: 'medium', timeZone: 'UTC' })
    : date.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export const textOf = (value: unknown): string => (typeof value === 'string' ? value : (JSON.stringify(value) ?? ''));

/** One value of a field, as plain text. */
export function formatValue({ type, options }: Pick<FieldMetadata, 'type' | 'options'>, value: unknown): string {
  const text = textOf(value);
  const choice = options?.find((option) => String(option.value) === text);
  if (choice) return choice.label;
  if (type === 'boolean') return text === 'true' ? 'Yes' : 'No';
  if (type === 'date' || type === 'timestamp') return formatDate(text);
  if (type === 'binary') return counted(Math.floor((text.replace(/=+$/, '').length * 3) / 4), 'byte');
  return text;
}
