import { hash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import { sizeOf } from '../../contract/sizes.js';
import { onPrimary } from '../storage-api.js';
import type { CacheStore } from './cache-store.js';
import { isPlainData } from '../../contract/plain-data.js';
import type { TagVersions } from './tag-versions.js';
import { EVERYTHING, type Tag } from './tags.js';

export interface EntrySpec {
  /** All that the value depends on, besides the contents of its tags. */
  key: unknown[];
  tags: Iterable<Tag>;
  ttl: number;
  /** Whether the value has no cycle. Then one that is far too large is known without being copied. */
  isTree?: boolean;
}

const STAMP_BYTES = 32;

/**
 * An entry is its value behind the stamp that its tags had before the value was read. A write that commits during the
 * read changes that stamp, so a value that arrives late is never served.
 */
export class Entries {
  /** Requests that miss together share one read. */
  readonly #filling = new Map<string, Promise<Buffer | undefined>>();

  constructor(
    private readonly tagVersions: TagVersions,
    private readonly store: CacheStore,
    private readonly largestBytes: number,
  ) {}

  async remember<T>(spec: EntrySpec, read: () => Promise<T>): Promise<T> {
    const tags = [...new Set([EVERYTHING, ...spec.tags])];
    const key = hash('sha256', JSON.stringify([spec.key, tags]), 'base64url');
    const [versions, held] = await Promise.all([this.tagVersions.stampOf(tags), this.store.get(key)]);
    if (versions === undefined) return read();
    const stamp = hash('sha256', versions, 'buffer');
    const flight = key + versions;
    const filling = this.#filling.get(flight);
    const entry = held?.subarray(0, STAMP_BYTES).equals(stamp) ? held : filling && (await filling);
    const found = entry && deserialized<T>(entry);
    if (found) return found.value;

    // A replica may not yet have the write that gave the tags their versions.
    const reading = onPrimary(read);
    const keep = (value: T): Buffer | undefined => {
      const most = this.largestBytes * 4;
      if ((spec.isTree && sizeOf(value, most) > most) || !isPlainData(value)) return undefined;
      const made = Buffer.concat([stamp, serialize(value)]);
      if (made.length <= this.largestBytes) this.store.set(key, made, spec.ttl * 1000);
      return made;
    };
    const kept = reading.then(keep).catch(() => undefined);
    this.#filling.set(flight, kept);
    await kept;
    this.#filling.delete(flight);
    return reading;
  }
}

/** Nothing for what a newer Node has written. */
function deserialized<T>(entry: Buffer): { value: T } | undefined {
  try {
    return { value: deserialize(entry.subarray(STAMP_BYTES)) as T };
  } catch {
    return undefined;
  }
}
