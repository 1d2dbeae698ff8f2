import type { BaseKey } from '@refinedev/core';

/**
 * The records that have been read by their ids. `useOne` and `useMany` subscribe once, and do not tell the live
 * provider when they move to other records, which can only be among these.
 */
export class ReadIds {
  readonly #ids = new Map<string, Set<string>>();

  add(resource: string, ids: readonly BaseKey[]): void {
    const known = this.#ids.get(resource) ?? new Set();
    for (const id of ids) known.add(String(id));
    this.#ids.set(resource, known);
  }

  has(resource: string, id: BaseKey): boolean {
    return this.#ids.get(resource)?.has(String(id)) ?? false;
  }
}
