import type { BaseKey } from '@refinedev/core';
import { isObject, isSame, type Values } from './values.js';

const REMEMBERED = 50;

/** The records that `useOne` and `useForm` were last given, by which an update tells what the user has changed. */
export class ShownRecords {
  readonly #records = new Map<string, Values>();

  get(resource: string, id: BaseKey): Values | undefined {
    return this.#records.get(`${resource}/${id}`);
  }

  /** It keeps a copy, as a form may change the record in place. */
  add(resource: string, id: BaseKey, record: Values): void {
    const key = `${resource}/${id}`;
    const known = this.#records.get(key);
    this.#records.delete(key);
    this.#records.set(key, { ...known, ...(copyOf(record) as Values) });
    if (this.#records.size > REMEMBERED) this.#records.delete([...this.#records.keys()][0]!);
  }

  /** Once a list has shown another value, the user may mean to put the earlier one back. */
  compare(resource: string, rows: readonly Values[]): void {
    for (const row of rows) {
      const known = this.get(resource, row.id as BaseKey);
      if (known) for (const name in row) if (!isSame(undefined, known[name], row[name])) delete known[name];
    }
  }

  /** Those of one resource, or all. */
  forget(resource?: string): void {
    for (const key of this.#records.keys()) if (!resource || key.startsWith(`${resource}/`)) this.#records.delete(key);
  }
}

function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)]))
    : value;
}
