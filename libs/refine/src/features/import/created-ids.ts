import type { Field } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { KeyIndex } from './key-index.js';

/** The ids that an import has been given. Where the file has one of them, it cannot have meant that record. */
export class CreatedIds {
  /** Numbers come from a sequence, so their span is enough. */
  #span?: { from: bigint; to: bigint };
  readonly #others = new KeyIndex();
  readonly #isNumbered: boolean;

  constructor(private readonly field: Field) {
    this.#isNumbered = field.primary && field.readOnly && (field.type === 'integer' || field.type === 'bigint');
  }

  add(id: Id): void {
    // No file has a new random id by chance.
    if (this.field.type === 'uuid') return;
    if (!this.#isNumbered) return void this.#others.add(String(id), 0);
    const number = BigInt(id);
    const { from = number, to = number } = this.#span ?? {};
    this.#span = { from: number < from ? number : from, to: number > to ? number : to };
  }

  has(id: Id): boolean {
    if (!this.#isNumbered) return this.#others.get(String(id)) !== undefined;
    return this.#span !== undefined && BigInt(id) >= this.#span.from && BigInt(id) <= this.#span.to;
  }
}
