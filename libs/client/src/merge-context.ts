import type { Conflict, ConflictingField } from './conflicts.js';
import { isSame, type Member } from './values.js';

/** A value as this editor wants it, as they were shown it, and as it is stored now. */
export interface Sides<T = unknown> {
  mine: T;
  original: T;
  theirs: T;
}

/** Where a value is: by ids, in the editor's values, in the body that is sent, and in words. */
export type Position = Record<'key' | 'given' | 'sent' | 'label', string>;

export const ROOT: Position = { key: '', given: '', sent: '', label: '' };

export interface MergeOptions {
  resolved?: readonly Conflict[];
  /** Set if the stored record has not been read. Read-only values are then sent back, for a `version` among them. */
  isBlind?: boolean;
}

/** What the merge of one update has been told, and what it finds. */
export class MergeContext {
  readonly conflicts: Conflict[] = [];
  readonly #givenPaths = new Map<string, string>();

  constructor(readonly options: MergeOptions) {}

  /** Notes a conflict. A choice holds only for the values that it was made between, unless it was for one's own. */
  keepsMine(key: string, fields: ConflictingField[]): boolean {
    const earlier = this.options.resolved?.find((conflict) => conflict.key === key);
    const holds = (side: 'mine' | 'theirs'): boolean =>
      fields.every((field, index) => isSame(field.member, field[side], earlier?.fields[index]?.[side]));
    const keep = holds('theirs') && (earlier?.keep === 'mine' || holds('mine')) ? earlier?.keep : undefined;
    this.conflicts.push({ key, fields, keep });
    return keep === 'mine';
  }

  /** Notes where a child of the body stands in the editor's values. */
  track({ sent, given }: Position): void {
    this.#givenPaths.set(sent, given);
  }

  /** The path of an error in the body, as a path in the editor's values. */
  givenPath(sent: string): string {
    const [start] = [...this.#givenPaths.keys()]
      .filter((path) => `${sent}.`.startsWith(`${path}.`))
      .toSorted((left, right) => right.length - left.length);
    return start ? this.#givenPaths.get(start)! + sent.slice(start.length) : sent;
  }
}

export function below({ key, given, sent, label }: Position, name: string, ownLabel = name): Position {
  const append = (path: string): string => (path ? `${path}.${name}` : name);
  return {
    key: append(key),
    given: append(given),
    sent: append(sent),
    label: label ? `${label} › ${ownLabel}` : ownLabel,
  };
}

export function fieldAt(at: Position, member: Member | undefined, mine: unknown, theirs: unknown): ConflictingField {
  return { path: at.given, label: at.label, member, mine, theirs };
}
