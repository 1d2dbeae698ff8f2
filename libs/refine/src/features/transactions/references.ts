import { badBody, quoted } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { isObject } from '../../contract/values.js';
import { checkStructure } from '../core-api.js';
import { tooLarge } from '../http-api.js';
import { STEP_NAME } from './steps.js';

/** The answers of the named steps so far. They are as the caller is shown them, so a reference reveals nothing. */
export class References {
  readonly #answers = new Map<string, unknown>();
  #copiedBytes = 0;

  constructor(private readonly limits: Limits) {}

  add(name: string, answer: unknown): void {
    this.#answers.set(name, answer);
  }

  /** A copy of a step's value, with each `{"$ref": "name.path"}` replaced. */
  resolve(value: unknown, step: string): unknown {
    const resolved = this.#replaced(value, step);
    checkStructure(resolved, this.limits);
    return resolved;
  }

  #replaced(value: unknown, step: string): unknown {
    if (Array.isArray(value)) return value.map((item) => this.#replaced(item, step));
    if (!isObject(value)) return value;
    const entries = Object.entries(value);
    const path = entries.length === 1 && typeof value.$ref === 'string' ? value.$ref.split('.') : undefined;
    // A JSON Schema's own `$ref`, such as `#/$defs/name`, is only data.
    if (path && STEP_NAME.test(path[0]!) && !/[#/]/.test(value.$ref as string)) return this.#valueAt(path, step);
    return Object.fromEntries(entries.map(([key, inner]) => [key, this.#replaced(inner, step)]));
  }

  #valueAt(path: readonly string[], step: string): unknown {
    const [name, ...keys] = path;
    if (!this.#answers.has(name!)) throw badBody(`Step ${step}: no earlier step is named ${quoted(name)}`);
    let value = this.#answers.get(name!);
    for (const key of keys) {
      if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key))
        throw badBody(`Step ${step}: there is nothing at ${quoted(path.join('.'))}`);
      value = (value as Record<string, unknown>)[key];
    }
    // Each step could otherwise double what the one before it wrote.
    this.#copiedBytes += JSON.stringify(value ?? null).length;
    if (this.#copiedBytes > this.limits.bodyBytes) throw tooLarge('What the references copy', 'bodyBytes', this.limits);
    return value;
  }
}
