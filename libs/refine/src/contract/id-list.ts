import type { Id } from './values.js';

const IDS_IN_A_BLOCK = 1_000;

/** Any number of ids in order. They are kept outside the heap, which millions of them would fill. */
export class IdList {
  readonly #blocks: Buffer[] = [];
  #latest: Id[] = [];

  add(id: Id): void {
    if (this.#latest.push(id) < IDS_IN_A_BLOCK) return;
    this.#blocks.push(Buffer.from(JSON.stringify(this.#latest)));
    this.#latest = [];
  }

  *blocks(): Generator<Id[], void> {
    for (const block of this.#blocks) yield JSON.parse(block.toString()) as Id[];
    if (this.#latest.length > 0) yield this.#latest;
  }
}
