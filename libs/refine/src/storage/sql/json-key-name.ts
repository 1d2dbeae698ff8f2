import { hash } from 'node:crypto';

/** Names the index or the column of a key. It leaves room for a table's name in the 63 characters that a name may have. */
export function jsonKeyName(path: readonly string[], suffix?: string): string {
  // MySQL's names ignore case, and the keys do not.
  const digest = hash('sha256', path.join('.')).slice(0, 6);
  return ['by', path.join('_').toLowerCase().slice(0, 28), digest, suffix].filter(Boolean).join('_');
}
