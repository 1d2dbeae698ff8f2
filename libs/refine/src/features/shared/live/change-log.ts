import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { CHUNK_ROWS } from '../../../contract/sizes.js';
import type { Transactions } from '../../storage-api.js';

/** Holds any number of JSON entries in a few bytes each, and forgets those of a savepoint that is rolled back. */
export class ChangeLog<T> {
  /** Each has `CHUNK_ROWS` entries, compressed. */
  readonly #pages: Uint8Array[] = [];
  #rest: T[] = [];
  /** How many entries there were when each level of the transaction added its first. */
  readonly #starts: { level: object; length: number }[] = [];

  /** With no `transactions`, it is for changes that are committed. */
  constructor(private readonly transactions?: Transactions) {}

  add(entries: readonly T[]): void {
    this.#undo();
    const length = this.#pages.length * CHUNK_ROWS + this.#rest.length;
    this.transactions?.levels.forEach((level, depth) => {
      if (this.#starts[depth]?.level !== level) this.#starts.splice(depth, Infinity, { level, length });
    });
    for (const entry of entries) {
      if (this.#rest.push(entry) < CHUNK_ROWS) continue;
      // The copy lets go of zlib's larger buffer.
      this.#pages.push(new Uint8Array(deflateRawSync(JSON.stringify(this.#rest.splice(0)), { level: 1 })));
    }
  }

  *pages(): Generator<T[], void> {
    this.#undo();
    for (const page of this.#pages) yield unpack<T>(page);
    if (this.#rest.length > 0) yield this.#rest;
  }

  #undo(): void {
    const depth = this.#starts.findIndex(({ level }) => this.transactions!.isRolledBack(level));
    if (depth < 0) return;
    const { length } = this.#starts.splice(depth)[0]!;
    const [last] = this.#pages.splice(Math.floor(length / CHUNK_ROWS));
    this.#rest = (last ? unpack<T>(last) : this.#rest).slice(0, length % CHUNK_ROWS);
  }
}

function unpack<T>(page: Uint8Array): T[] {
  return JSON.parse(inflateRawSync(page).toString()) as T[];
}
