import { Unreadable } from '../unreadable.js';

/** How values of one type are typed and shown. Reading what it writes gives the same value. */
export interface Notation {
  /** The value as the API spells it, or `Unreadable`. The text is not blank. */
  read(text: string): unknown;
  write(value: unknown): string;
}

export function readText(notation: Notation, text: string): unknown {
  return text.trim() ? notation.read(text) : null;
}

export function writeText(notation: Notation, value: unknown): string {
  if (value instanceof Unreadable) return value.text;
  return value == null ? '' : notation.write(value);
}
