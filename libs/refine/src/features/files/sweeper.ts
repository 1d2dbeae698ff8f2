import { logFailure } from '../../contract/log.js';
import { FORMAT_VERSION, type Transactions } from '../storage-api.js';
import type { Holders } from './holders.js';
import { attachedTo, DIRECT, type FileRow, FileTable, RECHECK_MS } from './table.js';
import type { Uploads } from './uploads.js';

const BATCH = 500;
const RETRY_MS = 3_600_000;

/** Deletes the files that no record names. Every instance may run it at once. */
export class Sweeper {
  constructor(
    private readonly uploads: Uploads,
    private readonly holders: Holders,
    private readonly transactions: Transactions,
  ) {}

  /** Returns how many files it deleted. */
  async sweep(stopping?: AbortSignal): Promise<number> {
    const now = new Date();
    let deleted = 0;
    while (!stopping?.aborted) {
      // A newer release looks after its own files.
      const where = { dueAt: { $lte: now }, formatVersion: { $lte: FORMAT_VERSION } };
      const due = await this.transactions.fork().find(FileTable, where, { ...DIRECT, limit: BATCH });
      if (due.length === 0) break;
      deleted += await this.#settle(due, now);
    }
    await this.uploads.deleteAbandoned();
    return deleted;
  }

  /** Leaves none of the files due. */
  async #settle(files: readonly FileRow[], now: Date): Promise<number> {
    const em = this.transactions.fork();
    // Any write to a file moves its `dueAt`, so this leaves alone one that has changed since it was read.
    const update = (ids: readonly string[], values: Partial<FileRow>): Promise<number> =>
      em.nativeUpdate(FileTable, { id: { $in: ids }, dueAt: { $lte: now } }, values, DIRECT);

    const kept = await this.holders.confirm(files);
    const doubtful = files.filter(({ id }) => !kept.has(id));
    const found = await this.holders.search(doubtful.map(({ id }) => id));
    let deleted = 0;
    for (const file of doubtful) {
      const holder = found.get(file.id);
      if (holder) await update([file.id], attachedTo(holder));
      else if (file.state === 'attached' && !(await this.holders.isInSight(file))) kept.add(file.id);
      else if (await update([file.id], { state: 'released', dueAt: new Date(Date.now() + RETRY_MS) }))
        deleted += Number(await this.#delete(file.id));
    }
    if (kept.size > 0) await update([...kept], { dueAt: new Date(Date.now() + RECHECK_MS) });
    return deleted;
  }

  async #delete(id: string): Promise<boolean> {
    try {
      await this.uploads.delete(id);
      return true;
    } catch (error) {
      logFailure(`The file ${id} could not be deleted, and is tried again in an hour`, error);
      return false;
    }
  }
}
