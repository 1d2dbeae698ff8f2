/** A value that a request carries. As a key of a `WeakMap`, each request would be work for the garbage collector. */
export class Attachment<V> {
  readonly #key = Symbol('nestjs-refine');

  get(request: object): V | undefined {
    return (request as Record<symbol, V>)[this.#key];
  }

  set(request: object, value: V): void {
    (request as Record<symbol, V>)[this.#key] = value;
  }
}
