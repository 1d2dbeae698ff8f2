import { isRefusal, RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { IdList } from '../../contract/id-list.js';
import type { Position, Query } from '../../contract/query.js';
import type { Id, Row } from '../../contract/values.js';
import { and, idIn } from '../../query/conditions.js';
import { withoutCounts } from '../../query/counts.js';
import { idOf } from '../../resource/ids.js';
import { type Call, scopeOf } from './call.js';
import { showList } from './show.js';

export type Batches = AsyncGenerator<OutputRecord[], void>;

/** Reads the rows of an export in batches, each of which passes the hooks of a list. There is always at least one. */
export class ExportBatches {
  /** An export may have any size, so large records and long includes only make its batches smaller. */
  #size: number;

  /** The query's `limit` is the size of a batch. */
  constructor(
    private readonly call: Call,
    private readonly query: Query,
    private readonly can: boolean | undefined,
  ) {
    this.#size = query.limit!;
  }

  /** All the records, if they make one batch. */
  async whole(): Promise<OutputRecord[] | undefined> {
    try {
      const { rows } = await this.call.storage.find({ ...this.query, limit: this.#size + 1 });
      return rows.length > this.#size ? undefined : await this.#show(() => Promise.resolve(rows));
    } catch (error) {
      if (!isPastLimit(error)) throw error;
      return undefined;
    }
  }

  async *all(): Batches {
    const ids = await this.call.storage.findIds(this.query);
    yield* ids ? this.#byIds(ids) : this.#byPages();
  }

  /** The rows are sorted once, where each page of a sort that has no index would read the whole table again. */
  async *#byIds(list: IdList): Batches {
    let isEmpty = true;
    for (const block of list.blocks()) {
      for (let start = 0; start < block.length; start += this.#size) {
        let wasRead = false;
        yield await this.#fitting(() => {
          wasRead = true;
          return this.#rowsOf(block.slice(start, start + this.#size));
        });
        // A hook has answered in place of the store.
        if (!wasRead) return;
        isEmpty = false;
      }
    }
    if (isEmpty) yield await this.#show(() => Promise.resolve([]));
  }

  async #rowsOf(ids: readonly Id[]): Promise<Row[]> {
    const { query } = this;
    const { resource } = query;
    // The ids have passed the filters in this snapshot, and a count may take a pass over a whole table.
    const where = and(idIn(resource.id!, ids), withoutCounts(query.where));
    const { rows } = await this.call.storage.find({ ...query, where, sort: [], limit: undefined });
    const byId = new Map(rows.map((row) => [idOf(resource, row), row]));
    return ids.flatMap<Row>((id) => byId.get(id) ?? []);
  }

  /** For a view with no key, and for the app's own store. */
  async *#byPages(): Batches {
    const { query } = this;
    let after: Position | undefined;
    for (let offset = 0; ; offset += this.#size) {
      const window = query.resource.id && (after || offset === 0) ? { keyset: { after } } : { offset };
      let count = 0;
      yield await this.#fitting(async () => {
        const { rows, positions } = await this.call.storage.find({ ...query, ...window, limit: this.#size });
        [count, after] = [rows.length, positions?.at(-1)];
        return rows;
      });
      if (count < this.#size) return;
    }
  }

  /** `read` is asked again, for a smaller batch, until the records are within the limits. */
  async #fitting(read: () => Promise<readonly Row[]>): Promise<OutputRecord[]> {
    for (; ; this.#size = Math.ceil(this.#size / 4)) {
      try {
        return await this.#show(read);
      } catch (error) {
        if (this.#size === 1 || !isPastLimit(error)) throw error;
      }
    }
  }

  async #show(read: () => Promise<readonly Row[]>): Promise<OutputRecord[]> {
    const { call, query, can } = this;
    return (await showList(call, scopeOf(query.resource), query, can, async () => ({ rows: await read() }))).data;
  }
}

/** A read that took too long is not tried again. */
function isPastLimit(error: unknown): boolean {
  return error instanceof RefineException && error.code === 'limit_exceeded' && isRefusal(error);
}
