import { hash } from 'node:crypto';

/** Each grows by itself, so that no growth holds up the event loop. */
const SHARDS = 256;
/** Three words of a key's hash, and its value plus one. */
const SLOT_WORDS = 4;
const FIRST_SLOTS = 8;

interface Shard {
  slots: Uint32Array;
  size: number;
}

/**
 * Maps the keys of a file's rows to numbers. A `Map` of millions of keys would fill the heap, so this keeps only their
 * hashes, outside it. With 96 bits, two keys do not share one by chance.
 */
export class KeyIndex {
  readonly #shards: (Shard | undefined)[] = [];

  get(key: string): number | undefined {
    const { shard, words } = this.#locate(key);
    const stored = shard.slots[slotFor(shard.slots, words) + 3]!;
    return stored === 0 ? undefined : stored - 1;
  }

  /** Gives the first value that was added for the key, which is this one if the key is new. */
  add(key: string, value: number): number {
    const { shard, words } = this.#locate(key);
    const at = slotFor(shard.slots, words);
    if (shard.slots[at + 3] !== 0) return shard.slots[at + 3]! - 1;
    shard.slots.set([...words, value + 1], at);
    if (++shard.size * SLOT_WORDS > shard.slots.length * 0.75) shard.slots = doubled(shard.slots);
    return value;
  }

  #locate(key: string): { shard: Shard; words: number[] } {
    const digest = hash('sha256', key, 'buffer');
    const shard = (this.#shards[digest[12]! % SHARDS] ??= {
      slots: new Uint32Array(FIRST_SLOTS * SLOT_WORDS),
      size: 0,
    });
    return { shard, words: [0, 4, 8].map((offset) => digest.readUInt32LE(offset)) };
  }
}

/** The slot that holds a hash, or the empty one where it belongs. */
function slotFor(slots: Uint32Array, words: ArrayLike<number>): number {
  for (let at = (words[0]! * SLOT_WORDS) % slots.length; ; at = (at + SLOT_WORDS) % slots.length) {
    const holdsIt = slots[at] === words[0] && slots[at + 1] === words[1] && slots[at + 2] === words[2];
    if (holdsIt || slots[at + 3] === 0) return at;
  }
}

function doubled(slots: Uint32Array): Uint32Array {
  const larger = new Uint32Array(slots.length * 2);
  for (let at = 0; at < slots.length; at += SLOT_WORDS) {
    const slot = slots.subarray(at, at + SLOT_WORDS);
    if (slot[3] !== 0) larger.set(slot, slotFor(larger, slot));
  }
  return larger;
}
