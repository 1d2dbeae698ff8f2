import type { Pool, Wire } from '../../pools/pg.js';
import type { Texts } from './rows.js';

/** What `pg` runs when it is given to a client's `query`, which returns it to be awaited. */
export type TextQueryClass = new (name: string | undefined, text: string, values: unknown[]) => PromiseLike<Result>;

interface Result {
  rows: Texts[];
}

const skip = (): void => undefined;

/** A query whose columns are all text. So the server need not describe them, nor `pg` parse and copy each row. */
export function textQueryClassOf({ Client }: Pool): TextQueryClass {
  return class extends Client.Query {
    readonly #rows: Texts[] = [];
    readonly #result: Promise<Result>;

    constructor(name: string | undefined, text: string, values: unknown[]) {
      super({ name, text, values });
      this.#result = new Promise((resolve, reject) => {
        // Named, as V8 takes a function that is assigned where it is written for long-lived, with all that it holds.
        const settle = (error: Error | null): void => (error ? reject(error) : resolve({ rows: this.#rows }));
        this.callback = settle;
      });
    }

    override prepare(wire: Wire): void {
      const { describe } = wire;
      wire.describe = skip;
      try {
        super.prepare(wire);
      } finally {
        wire.describe = describe;
      }
    }

    override handleDataRow({ fields }: { fields: Texts }): void {
      this.#rows.push(fields);
    }

    // oxlint-disable-next-line unicorn/no-thenable -- Kysely awaits what `query` returns
    then<A, B>(
      onResult?: ((result: Result) => A | PromiseLike<A>) | null,
      onError?: ((error: unknown) => B | PromiseLike<B>) | null,
    ): Promise<A | B> {
      return this.#result.then(onResult, onError);
    }
  };
}
