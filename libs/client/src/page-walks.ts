import type { BaseKey, BaseRecord, GetListParams } from '@refinedev/core';
import { ApiError } from './api.js';

export interface ListPage<T> {
  data: T[];
  total: number;
  cursor?: { next?: string; prev?: string };
}

/** Reads the page that was asked for or, given a cursor, the page there. */
type PageReader<T> = (cursor?: string) => Promise<ListPage<T>>;

interface Walk {
  readonly list: string;
  nextPage: number;
  delivered: number;
  readonly ids: Set<BaseKey | undefined>;
  /** `false` for a list that the server pages only by number. */
  cursor: string | false;
}

/**
 * `useExport` asks for page after page until it has exactly `total` rows. If rows come or go meanwhile, numbered pages
 * skip or repeat some, and that count is never met. So the pages after the first follow a cursor, and `total` is the
 * count of the rows delivered once there are no more. A walk shows by its `meta`, which is one object for all its pages.
 */
export class PageWalks {
  readonly #walks = new WeakMap<object, Walk>();

  async read<T extends BaseRecord>(asked: GetListParams, read: PageReader<T>): Promise<ListPage<T>> {
    const { resource, filters, sorters, meta, pagination: { currentPage, pageSize, mode } = {} } = asked;
    if (!meta || meta.queryKey || meta.cursor || mode !== 'server' || !pageSize) return read();
    const list = JSON.stringify([resource, pageSize, filters, sorters], (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    if (currentPage === 1) this.#walks.set(meta, { list, nextPage: 1, delivered: 0, ids: new Set(), cursor: '' });
    const walk = this.#walks.get(meta);
    if (walk?.list !== list || walk.nextPage !== currentPage) return read();

    const { data, total, cursor } = currentPage === 1 ? await read() : await nextPageOf(walk, read);
    const byNumber = currentPage === 1 || walk.cursor === false;
    const isLast = byNumber ? currentPage * pageSize >= total : !cursor?.next;
    for (const { id } of data) walk.ids.add(id);
    walk.delivered += data.length;
    walk.nextPage++;
    if (isLast) this.#walks.delete(meta);
    return { data, total: isLast ? walk.delivered : Math.max(total, walk.delivered + 1) };
  }
}

async function nextPageOf<T extends BaseRecord>(walk: Walk, read: PageReader<T>): Promise<ListPage<T>> {
  while (walk.cursor !== false) {
    try {
      const page = await read(walk.cursor);
      // The first cursor starts at the top, among the rows of the first page.
      const data = page.data.filter(({ id }) => !walk.ids.has(id));
      walk.cursor = page.cursor?.next ?? '';
      if (data.length > 0 || !walk.cursor) return { ...page, data };
    } catch (error) {
      if (walk.cursor !== '' || !(error instanceof ApiError) || error.code !== 'invalid_query') throw error;
      walk.cursor = false;
    }
  }
  return read();
}
