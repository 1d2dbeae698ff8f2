import type { Limits } from '../../contract/limits.js';
import { isObject, type Row } from '../../contract/values.js';
import type { Destinations } from './destinations.js';
import type { Contents, Entry } from './entries.js';
import { type Item, jsonItems } from './json-items.js';

/** Each item is a body as any write takes it, except that a unique field may name a related record. */
export async function jsonContents(text: Buffer, destinations: Destinations, limits: Limits): Promise<Contents> {
  const items = (): AsyncGenerator<Item, void> =>
    jsonItems(text, limits, (name) => destinations.named(name) !== undefined);
  let total = 0;
  for await (const _item of items()) total++;
  return {
    total,
    errors: [],
    ignoredColumns: [],
    columnAt: (path) => path,
    async *entries(): AsyncGenerator<Entry, void> {
      for await (const item of items()) yield entryOf(item, destinations);
    },
  };
}

function entryOf({ number: row, value }: Item, destinations: Destinations): Entry {
  if (!isObject(value)) return { row, body: value, lookups: [], errors: [] };
  const body: Row = {};
  const entry: Entry = { row, body, lookups: [], errors: [] };
  for (const [name, given] of Object.entries(value)) {
    // `"author": {"email": …}` says the same as `"author.email": …`, unless it is a record to create.
    const holder = destinations.named(name)?.member;
    const inner = holder?.kind === 'relation' && !holder.nested ? soleKeyOf([given].flat()) : undefined;
    const { role, member, field } = destinations.named(inner ? `${name}.${inner}` : name) ?? {};
    const values = [given ?? []].flat().map((item) => (inner ? (item as Row)[inner] : item));
    if (role !== 'key' || member?.kind !== 'relation' || (!member.toMany && values.length > 1)) body[name] = given;
    else if (values.length > 0) entry.lookups.push({ relation: member, field: field!, values });
    else body[member.name] ??= member.toMany ? [] : null;
  }
  return entry;
}

function soleKeyOf(items: readonly unknown[]): string | undefined {
  const [key] = isObject(items[0]) ? Object.keys(items[0]) : [];
  return items.every((item) => isObject(item) && Object.keys(item).join() === key) ? key : undefined;
}
