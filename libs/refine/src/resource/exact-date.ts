const LAST_TIME = 8.64e15;
const ENDLESS: Record<string, number> = { infinity: LAST_TIME, '-infinity': -LAST_TIME };

/** A `Date` that remembers what a plain one would lose: microseconds, `infinity` or a zero date. */
export class ExactDate extends Date {
  readonly #text: string | undefined;
  readonly #stored: string | undefined;
  readonly #time = this.getTime();

  /** `text` is as a `Row` has it, and `stored` as the database takes it. Libraries that copy a date give only a number. */
  constructor(text: string | number, stored?: string) {
    super(ENDLESS[text] ?? text);
    this.#text = typeof text === 'string' ? text : undefined;
    this.#stored = stored;
  }

  /** MikroORM copies an entity's values with this method, and then compares and writes the copies. */
  clone(): string | Date {
    return (this.#isUnchanged() && this.#stored) || new Date(this.getTime());
  }

  override toJSON(): string {
    return (this.#isUnchanged() && this.#text) || new Date(this.getTime()).toJSON();
  }

  #isUnchanged(): boolean {
    return Object.is(this.getTime(), this.#time);
  }
}

/** For a key or a version. MikroORM tells entities apart by these two methods, of which a plain `Date` has only whole seconds. */
export class KeyDate extends ExactDate {
  override toISOString(): string {
    return this.toJSON();
  }

  override toString(): string {
    return this.toJSON();
  }
}
