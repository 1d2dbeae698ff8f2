import type { Field, Resource } from '../contract/resource.js';
import type { Id, Row } from '../contract/values.js';

/** Joins the columns of a key with `~`. A `!` makes the next character ordinary. */
export function joinId(values: readonly unknown[]): string {
  return values.map((value) => String(value).replace(/[!~]/g, '!$&')).join('~');
}

export function splitId(id: string): string[] {
  const parts = [''];
  for (let index = 0; index < id.length; index++) {
    if (id[index] === '~') parts.push('');
    else parts[parts.length - 1] += id[id[index] === '!' ? ++index : index] ?? '!';
  }
  return parts;
}

/** Whether an id is one of the segments that a URL drops. */
export function isLostInUrl(id: unknown): boolean {
  return id === '' || id === '.' || id === '..';
}

/** The columns of an id or a foreign key, one field each. */
export function partsOf(key: Field): readonly Field[] {
  return key.parts ?? [key];
}

/** The id that has these column values. */
export function idFrom(key: Field, values: readonly unknown[]): Id {
  return key.parts ? joinId(values) : (values[0] as Id);
}

export function idOf(resource: Resource, row: Row): Id {
  return row[resource.id!.property] as Id;
}
