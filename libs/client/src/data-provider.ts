import type { BaseKey, DataProvider, GetListParams, MetaQuery } from '@refinedev/core';
import { type Api, ApiError, type Parameters, type Sending } from './api.js';
import { type Meta, ownMeta } from './meta.js';
import { PageParameters } from './page-parameters.js';
import { type ListPage, PageWalks } from './page-walks.js';
import { answerParameters, isBlank, listParameters, parametersOf, pathOf, readParameters } from './query.js';
import type { ReadIds } from './read-ids.js';

/** `never` lets each hook name its own record type. */
interface Answer<T = never> {
  data: T;
  total?: number;
  meta?: { cursor?: { next: string | null; prev: string | null } };
}

/** Proxies commonly refuse a URL above 8 kB. */
const IDS_LENGTH = 6000;

export function createDataProvider(api: Api, readIds: ReadIds): Required<DataProvider> {
  const pages = new PageParameters();
  const walks = new PageWalks();
  const send = <T = never>(path: string, meta: Meta, sending: Sending): Promise<Answer<T>> =>
    api.request(path, { headers: meta.headers, signal: meta.signal, ...sending });
  const read = <T = never>(
    path: string,
    given: MetaQuery | undefined,
    query: (meta: Meta) => Parameters,
  ): Promise<Answer<T>> => {
    const meta = ownMeta(given, pages);
    return send(path, meta, { query: query(meta) });
  };
  const write = <T = never>(method: string, path: string, body: unknown, given?: MetaQuery): Promise<Answer<T>> => {
    const meta = ownMeta(given, pages, true);
    return send(path, meta, { method, body, query: answerParameters(meta) });
  };
  const remove = <T = never>(path: string, body: unknown, given?: MetaQuery): Promise<Answer<T>> => {
    const meta = ownMeta(given, pages, true);
    return send(path, meta, { method: 'DELETE', body, query: parametersOf({ purge: meta.purge, ...meta.query }) });
  };

  async function readPage(list: GetListParams, at?: string): Promise<ListPage<never>> {
    const { resource, pagination, filters, sorters, meta: given } = list;
    const { data, total, meta } = await read<never[]>(resource, given, (asked) => [
      ...listParameters([...(filters ?? []), { field: 'q', operator: 'eq', value: asked.q }], sorters),
      ...(at === undefined ? pagingOf(pagination, asked) : cursorPagingOf(at, pagination?.pageSize, asked)),
      ...readParameters(asked),
    ]);
    const { next, prev } = meta?.cursor ?? {};
    const cursor = meta?.cursor && { cursor: { next: next ?? undefined, prev: prev ?? undefined } };
    return { data, total: total ?? data.length, ...cursor };
  }

  return {
    getApiUrl: () => api.url,

    getList: (asked) => walks.read(asked, (cursor) => readPage(asked, cursor)),

    async getMany({ resource, ids, meta: given }) {
      readIds.add(resource, ids);
      const answers = await Promise.all(
        splitIds(ids).map((some) =>
          read<never[]>(`${resource}/batch`, given, (meta) => [...some, ...readParameters(meta)]),
        ),
      );
      return { data: answers.flatMap(({ data }) => data) };
    },

    async getOne({ resource, id, meta: given }) {
      readIds.add(resource, [id]);
      return read(pathOf(resource, id), given, readParameters);
    },

    async create({ resource, variables, meta }) {
      if (isBlankLine(variables) && 'id' in (variables as object)) throw new ApiError('The row is blank', 422);
      return write('POST', resource, variables, meta);
    },

    async createMany({ resource, variables, meta }) {
      const rows = variables.filter((row) => !isBlankLine(row));
      return rows.length > 0 ? write<never[]>('POST', `${resource}/batch`, rows, meta) : { data: [] };
    },

    update: async ({ resource, id, variables, meta }) =>
      write(
        /^put$/i.test(ownMeta(meta, pages, true).method ?? '') ? 'PUT' : 'PATCH',
        pathOf(resource, id),
        variables,
        meta,
      ),

    updateMany: ({ resource, ids, variables, meta }) =>
      write('PATCH', `${resource}/batch`, { ids, values: variables }, meta),

    async deleteOne({ resource, id, meta }) {
      await remove(pathOf(resource, id), undefined, meta);
      return { data: { id } as never };
    },

    deleteMany: ({ resource, ids, meta }) => remove(`${resource}/batch`, { ids }, meta),

    async custom({ url, method, filters, sorters, payload, query, headers, meta }) {
      const asked = ownMeta(meta, pages, method !== 'get');
      const data = await send(url, asked, {
        method: method.toUpperCase(),
        body: method === 'get' || method === 'head' ? undefined : payload,
        headers: { ...asked.headers, ...headers },
        query: [...listParameters(filters, sorters), ...parametersOf(query ?? {})],
      });
      return { data: data as never };
    },
  };
}

function pagingOf(
  { currentPage = 1, pageSize = 10, mode = 'server' }: GetListParams['pagination'] = {},
  meta: Meta,
): Parameters {
  if (mode !== 'server') return [['pagination', 'false']];
  // `useInfiniteList` hands a cursor back as the page, and shows only in its query key that it is the one asking.
  const hasCursor = Number.isNaN(Number(currentPage));
  const wantsCursor = Number(currentPage) === 1 && (meta.cursor ?? meta.queryKey?.[3] === 'infinite');
  if (!hasCursor && !wantsCursor) return parametersOf({ page: currentPage, pageSize });
  return cursorPagingOf(hasCursor ? String(currentPage) : '', pageSize, meta);
}

function cursorPagingOf(cursor: string, pageSize: number | undefined, meta: Meta): Parameters {
  return parametersOf({ cursor, pageSize, total: meta.query?.total ? undefined : 'exact' });
}

function splitIds(ids: readonly BaseKey[]): Parameters[] {
  const parts: Parameters[] = [];
  let room = 0;
  for (const id of new Set(ids.filter((given) => !isBlank(given)).map(String))) {
    const length = String(new URLSearchParams([['ids[]', id]])).length + 1;
    if (length > room) {
      parts.push([]);
      room = IDS_LENGTH;
    }
    room -= length;
    parts.at(-1)!.push(['ids[]', id]);
  }
  return parts;
}

/** `useImport` reads a blank line, such as the end of a file, as a row with one empty cell. */
function isBlankLine(row: unknown): boolean {
  const cells: unknown[] = Object.values(row ?? {});
  return cells.includes('') && cells.every((cell) => cell === '' || cell === undefined);
}
