import { type ErrorCode, type FieldErrors, RefineException, sentenceOf } from '../../contract/errors.js';
import { didYouMean } from '../../contract/suggest.js';

const MOST_IN_MESSAGE = 10;
/** A body of unknown keys could otherwise ask for an answer larger than itself. */
const MOST_FIELDS = 20_000;
/** Looking for the nearest name is slow, so only the first faults get one. */
const MOST_HINTS = 1_000;

export function pathTo(parent: string, key: string | number): string {
  return parent ? `${parent}.${key}` : String(key);
}

/** Everything that is wrong with a body, by dotted path, so that it is all told at once. */
export class Faults {
  #errors?: Map<string, string[]>;
  #pending: Promise<void>[] = [];

  get any(): boolean {
    return this.#errors !== undefined;
  }

  /** Whether no more faults are recorded, so that reading on is of no use. */
  get isFull(): boolean {
    return this.#errors?.size === MOST_FIELDS;
  }

  has(path: string): boolean {
    return this.#errors?.has(path) ?? false;
  }

  /** Returns nothing, so that a reader can give up on a value in one line. */
  add(path: string, reason: string): undefined {
    const reasons = (this.#errors ??= new Map<string, string[]>()).get(path);
    if (reasons && !reasons.includes(reason)) reasons.push(reason);
    else if (!reasons && this.#errors.size < MOST_FIELDS) this.#errors.set(path, [reason]);
    return undefined;
  }

  /** `key` is the unknown name at the end of `path`. */
  addUnknown(path: string, key: string, known: () => readonly string[]): undefined {
    const hint = (this.#errors?.size ?? 0) < MOST_HINTS ? didYouMean(key, known()) : '';
    return this.add(path, hint ? `is not a known field.${hint}` : 'is not a known field');
  }

  adopt(other: Faults): undefined {
    for (const [path, reasons] of other.#errors ?? []) for (const reason of reasons) this.add(path, reason);
    return undefined;
  }

  /** Adds what an asynchronous validator finds. */
  addLater(path: string, verdict: Promise<string | undefined>): void {
    const done = verdict.then((reason) => (reason === undefined ? undefined : this.add(path, reason)));
    // A failure is raised by `settle`; if another error comes first, it must not go unhandled.
    done.catch(() => undefined);
    this.#pending.push(done);
  }

  async settle(): Promise<void> {
    if (this.#pending.length > 0) await Promise.all(this.#pending.splice(0));
  }

  throwIfAny(code: ErrorCode = 'validation_failed'): void {
    if (this.#errors) throw fieldRefusal(code, Object.fromEntries(this.#errors));
  }
}

export function fieldRefusal(code: ErrorCode, errors: FieldErrors): RefineException {
  const sentences = Object.entries(errors).flatMap(([path, reasons]) =>
    reasons.map((reason) => sentenceOf(path, reason)),
  );
  const more = sentences.length > MOST_IN_MESSAGE ? `; and ${sentences.length - MOST_IN_MESSAGE} more` : '';
  return new RefineException(code, sentences.slice(0, MOST_IN_MESSAGE).join('; ') + more, { errors });
}
