import { AsyncLocalStorage } from 'node:async_hooks';
import { retryLater } from '../../contract/errors.js';
import type { Id } from '../../contract/values.js';

/** Two writes may each wait for the other's record, so neither waits for ever. */
const LOCK_TIMEOUT_MS = 10_000;

interface LockOwner {
  ids: Id[];
  ended: boolean;
  end: Promise<void>;
}

/** Stands in for a database's row locks, within one process: the writes of one record take turns. */
export class RecordLocks {
  readonly #holders = new Map<Id, LockOwner>();
  readonly #current = new AsyncLocalStorage<LockOwner>();

  /** What `work` takes is held until it ends, or until the outermost call does. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    if (this.#current.getStore()?.ended === false) return work();
    let release!: () => void;
    const holder: LockOwner = { ids: [], ended: false, end: new Promise((resolve) => (release = resolve)) };
    try {
      return await this.#current.run(holder, work);
    } finally {
      holder.ended = true;
      for (const id of holder.ids) this.#holders.delete(id);
      release();
    }
  }

  async take(ids: readonly Id[]): Promise<void> {
    const holder = this.#current.getStore();
    // Locks taken in one order do not deadlock each other.
    for (const id of ids.toSorted((left, right) => (left < right ? -1 : 1))) {
      for (let other; (other = this.#holders.get(id)) && other !== holder;) await endOf(other);
      if (!holder || holder.ended) return;
      this.#holders.set(id, holder);
      holder.ids.push(id);
    }
  }
}

function endOf({ end }: LockOwner): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(retryLater('write_conflict', 'Another request is changing this record. Try again', 1));
    }, LOCK_TIMEOUT_MS);
    void end.then(() => resolve(clearTimeout(timer)));
  });
}
