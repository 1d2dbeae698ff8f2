/**
 * Stands in a form's values for text that cannot be read as its field's value. A form that holds one cannot be sent, so
 * what was typed is never replaced by an older value or by a guess.
 */
export class Unreadable {
  constructor(
    readonly text: string,
    readonly reason: string,
  ) {}
}

/** Looks through lists and objects too. */
export function findUnreadable(value: unknown): Unreadable | undefined {
  if (value instanceof Unreadable) return value;
  if (typeof value !== 'object' || value === null) return undefined;
  return Object.values(value).map(findUnreadable).find(Boolean);
}
