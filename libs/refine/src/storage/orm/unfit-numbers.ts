import { FieldError } from '../../contract/errors.js';
import { JsonNumber } from '../../contract/json-number.js';
import type { Resource } from '../../contract/resource.js';
import { isPlainObject, type Row } from '../../contract/values.js';
import type { JsonNumberLimit } from '../database.js';
import { DocumentTable } from '../documents/table.js';

/** Refuses a row with a number inside JSON that the database would round. */
export function refuseUnfitNumbers(resource: Resource, row: Row, { fits, reason }: JsonNumberLimit): void {
  for (const { property, name } of resource.fields) {
    const path = pathOfFirst(row[property], (number) => !fits(number));
    // A document's fields are the keys of its `data`.
    if (path)
      throw new FieldError(
        (resource.metadata?.class === DocumentTable.meta.class ? path : [name, ...path]).join('.'),
        reason,
      );
  }
}

function pathOfFirst(value: unknown, passes: (number: JsonNumber) => boolean): string[] | undefined {
  if (value instanceof JsonNumber) return passes(value) ? [] : undefined;
  if (!Array.isArray(value) && !isPlainObject(value)) return undefined;
  for (const [key, inner] of Object.entries(value)) {
    const path = pathOfFirst(inner, passes);
    if (path) return [key, ...path];
  }
  return undefined;
}
