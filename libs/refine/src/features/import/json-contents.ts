import { quoted } from '../../contract/errors.js';
import { isObject, remember, type Row } from '../../contract/values.js';
import { Invalid } from '../core-api.js';
import type { ColumnMap, Match } from './column-map.js';
import type { Destinations } from './destinations.js';
import type { Contents, Entry } from './entries.js';
import { type Item, jsonItems } from './json-items.js';
import { withZones } from './json-zones.js';
import { rowErrorOf } from './question.js';
import type { FileSettings } from './read-parameters.js';

const MOST_KEYS_KEPT = 1_000;

/** Each item is a body as any write takes it, except that a unique field may name a related record. */
export async function jsonContents(text: Buffer, map: ColumnMap, settings: FileSettings): Promise<Contents> {
  const reader = new RecordReader(map, settings);
  const items = (): AsyncGenerator<Item, void> =>
    jsonItems(text, settings.limits, (name) => map.match(name).destinations.length > 0);
  const skipped = new Set<string>();
  let total = 0;
  for await (const { value } of items()) {
    total++;
    for (const key of isObject(value) ? Object.keys(value) : []) if (reader.match(key).isSkipped) skipped.add(key);
  }
  return {
    total,
    errors: [],
    ignoredColumns: [...skipped],
    columnAt: (path) => path,
    async *entries(): AsyncGenerator<Entry, void> {
      for await (const item of items()) yield reader.read(item);
    },
  };
}

class RecordReader {
  readonly #matches = new Map<string, Match>();
  readonly #destinations: Destinations;

  constructor(
    private readonly map: ColumnMap,
    private readonly settings: FileSettings,
  ) {
    this.#destinations = map.destinations;
  }

  /** A key is matched as a header is. */
  match(key: string): Match {
    if (this.#matches.size > MOST_KEYS_KEPT) this.#matches.clear();
    return remember(this.#matches, key, () => this.map.match(key));
  }

  read({ number: row, value }: Item): Entry {
    if (!isObject(value)) return { row, body: value, lookups: [], errors: [] };
    const entry: Entry = { row, body: {}, lookups: [], errors: [] };
    const keys = new Map<string, string>();
    for (const [key, written] of Object.entries(value)) {
      const { destinations, isSkipped } = this.match(key);
      if (isSkipped) continue;
      const destination = destinations.length === 1 ? destinations[0] : undefined;
      const name = destination?.name ?? key;
      const isMember = destination?.member.name === name;
      const given = isMember
        ? withZones(this.#withNames(written, name), destination.member, this.settings.tz)
        : written;
      const twin = keys.get(name);
      keys.set(name, key);
      if (twin !== undefined) entry.errors.push({ row, column: key, message: `means the same as ${quoted(twin)}` });
      else if (given instanceof Invalid) entry.errors.push(rowErrorOf(row, key, given));
      else this.#put(entry, name, given);
    }
    return entry;
  }

  /** An embedded or related record, with its keys spelled as its fields are. */
  #withNames(value: unknown, holder: string): unknown {
    const { member } = this.#destinations.named(holder)!;
    if (member.kind === 'field' && !member.shape) return value;
    if (Array.isArray(value)) return value.map((item) => this.#withNames(item, holder));
    if (!isObject(value)) return value;
    const nameOf = (key: string): string => {
      const [found, ...others] = this.match(`${holder}.${key}`).destinations;
      const isPart = found?.member === member && found.field !== member && others.length === 0;
      return isPart && !Object.hasOwn(value, found.field.name) ? found.field.name : key;
    };
    const renamed = Object.fromEntries(Object.entries(value).map(([key, inner]) => [nameOf(key), inner]));
    return Object.keys(renamed).length === Object.keys(value).length ? renamed : value;
  }

  #put(entry: Entry, name: string, given: unknown): void {
    const body = entry.body as Row;
    // `"author": {"email": …}` says the same as `"author.email": …`, unless it is a record to create.
    const holder = this.#destinations.named(name)?.member;
    const inner = holder?.kind === 'relation' && !holder.nested ? soleKeyOf([given].flat()) : undefined;
    const { role, member, field } = this.#destinations.named(inner ? `${name}.${inner}` : name) ?? {};
    const values = [given ?? []].flat().map((item) => (inner ? (item as Row)[inner] : item));
    if (role !== 'key' || member?.kind !== 'relation' || (!member.toMany && values.length > 1)) body[name] = given;
    else if (values.length > 0) entry.lookups.push({ relation: member, field: field!, values });
    else body[member.name] ??= member.toMany ? [] : null;
  }
}

function soleKeyOf(items: readonly unknown[]): string | undefined {
  const [key] = isObject(items[0]) ? Object.keys(items[0]) : [];
  return items.every((item) => isObject(item) && Object.keys(item).join() === key) ? key : undefined;
}
