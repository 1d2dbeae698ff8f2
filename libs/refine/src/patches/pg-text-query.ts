/**
 * pg asks the server to describe the columns of every result, and parses and copies each row. Where all columns are text
 * none of that is needed, and pg has no option that skips it. Against `rowMode: 'array'` with `types` that parse nothing,
 * this saves Node about 20 µs a statement, which is a tenth of a request for one record.
 *
 * Tried on: pg 8.23.0 and 8.23.1, Kysely 0.29.6 and 0.29.10.
 */
import type { Pool } from './pg-pool.js';

type Texts = readonly (string | null)[];

/** A client's end of the protocol. */
interface Wire {
  describe: () => void;
}

interface Query {
  callback?: (error: Error | null) => void;
  prepare(wire: Wire): void;
  handleDataRow(message: { fields: Texts }): void;
}

/** How much text a result may have. Past that its rows are dropped as they arrive, and `exceeded` is called once. */
export interface ResultBound {
  room: number;
  exceeded(): void;
}

/** What `pg` runs when it is given to a client's `query`, which returns it to be awaited. */
export type TextQueryClass = new (
  name: string | undefined,
  text: string,
  values: unknown[],
  bound?: ResultBound,
) => PromiseLike<Result>;

interface Result {
  rows: Texts[];
}

const skip = (): void => undefined;

/** A query whose columns are all text. Only the module's own statements use it. */
export function textQueryClassOf({ Client }: Pool): TextQueryClass {
  const { Query } = Client as unknown as { Query: new (config: object) => Query };
  return class extends Query {
    readonly #rows: Texts[] = [];
    readonly #result: Promise<Result>;
    readonly #bound?: ResultBound;

    constructor(name: string | undefined, text: string, values: unknown[], bound?: ResultBound) {
      super({ name, text, values });
      this.#bound = bound;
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
      const bound = this.#bound;
      if (bound) {
        if (bound.room < 0) return;
        for (const text of fields) bound.room -= text?.length ?? 0;
        if (bound.room < 0) return bound.exceeded();
      }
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
