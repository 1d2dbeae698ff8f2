import { pastLimit } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import type { Resource } from '../../contract/resource.js';
import { isObject } from '../../contract/values.js';

/** Counts the records and the links of one request against `limits.bodyRecords`, before any of them is read. */
export class RecordCount {
  #count = 0;

  constructor(private readonly limits: Limits) {}

  /** One record, with all that is nested in it. A link to one record is only a value of its row, and does not count. */
  add(resource: Resource, body: unknown): void {
    if (++this.#count > this.limits.bodyRecords)
      throw pastLimit('The body has too many records and links', 'bodyRecords', this.limits);
    if (!isObject(body)) return;
    for (const { name, property, target, toMany } of resource.relations) {
      const value = body[name] ?? body[property];
      if (toMany) for (const members of listsIn(value)) for (const member of members) this.add(target, member);
      else if (isObject(value) && Object.keys(value).some((key) => key !== 'id')) this.add(target, value);
    }
  }
}

/** A relation's members are a list, or an object of lists that says what to add, to update and to remove. */
function listsIn(value: unknown): unknown[][] {
  return (isObject(value) ? Object.values(value) : [value]).filter((list) => Array.isArray(list));
}
