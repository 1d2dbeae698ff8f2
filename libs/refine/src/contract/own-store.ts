import type { Resource } from './resource.js';
import type { Awaitable, Id } from './values.js';

/**
 * Keeps a resource's records somewhere other than the ORM. The module validates what goes in, and applies access rules,
 * filters, sorts, pages and aggregates to what comes out, so a store needs to know nothing of them.
 *
 * @example
 * ```ts
 * class Countries implements Store<Country> {
 *   find() { return [{ id: 'fr', name: 'France' }]; }
 * }
 * ```
 */
export interface Store<T = object> {
  /**
   * Gives every record that may match. `only` lists, by property, the values outside which none can, such as
   * `{ id: [7] }`. Use it to fetch less, or ignore it.
   */
  find(only: { [K in keyof T]?: T[K][] }, resource: Resource): Awaitable<Iterable<T> | AsyncIterable<T>>;
  /** Returns the record as it is stored, with its `id`. */
  create?(record: T, resource: Resource): Awaitable<T>;
  /** `changes` has only the properties that change, each with its whole new value. */
  update?(id: Id, changes: Partial<T>, resource: Resource): Awaitable<unknown>;
  /** Removes the record for good. */
  delete?(id: Id, resource: Resource): Awaitable<unknown>;
  /** Undoes what `work` wrote if it throws. Calls may be nested. Without it, an all-or-nothing batch is refused. */
  transaction?<R>(work: () => Promise<R>): Promise<R>;
}
