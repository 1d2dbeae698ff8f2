import type { DataProvider, GetListParams, MetaQuery } from '@refinedev/core';
import { type Api, type Parameters, type Sending } from './api.js';
import { isBlankLine, RowByRow } from './blank-rows.js';
import { type Meta, ownMeta } from './meta.js';
import type { ResourceMetadata } from './metadata.js';
import { mergeOwnChanges, sendOwnChanges } from './own-changes.js';
import { PageParameters } from './page-parameters.js';
import { type ListPage, PageWalks } from './page-walks.js';
import { answerParameters, listParameters, parametersOf, pathOf, readParameters, splitIds } from './query.js';
import type { ReadIds } from './read-ids.js';
import { ShownRecords } from './shown-records.js';
import type { Values } from './values.js';
import { ifUnchanged, resourceNamed } from './versions.js';

/** `never` lets each hook name its own record type. */
interface Answer<T = never> {
  data: T;
  total?: number;
  meta?: { cursor?: { next: string | null; prev: string | null } };
}

export function createDataProvider(api: Api, readIds: ReadIds): Required<DataProvider> {
  const pages = new PageParameters();
  const walks = new PageWalks();
  const rowByRow = new RowByRow();
  const shown = new ShownRecords();
  api.session.onChange(() => api.session.tokens ?? shown.forget());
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
  const forWrite = (given: MetaQuery | undefined): Meta => ownMeta(given, pages, true);
  const post = <T = never>(path: string, body: unknown, meta: Meta): Promise<Answer<T>> =>
    send(path, meta, { method: 'POST', body, query: answerParameters(meta) });

  async function change<T = never>(resource: string, path: string, meta: Meta, sending: Sending): Promise<Answer<T>> {
    const headers = { ...sending.headers, ...meta.headers };
    const answer = await send<T>(path, meta, { query: answerParameters(meta), ...sending, headers });
    shown.forget(resource);
    return answer;
  }

  async function remove<T = never>(resource: string, path: string, body: unknown, meta: Meta): Promise<Answer<T>> {
    const precondition = meta.original && (await ifUnchanged(api, resource, meta.original, meta.headers));
    const query = parametersOf({ purge: meta.purge, ...meta.query });
    // A batch takes no `If-Match`.
    return change(resource, path, meta, { method: 'DELETE', body, query, headers: body ? undefined : precondition });
  }

  /** Without `meta.original`, an update that cannot learn of its resource is sent as it is. */
  const describe = (resource: string, { original }: Meta): Promise<ResourceMetadata | undefined> =>
    original ? resourceNamed(api, resource) : resourceNamed(api, resource).catch(() => undefined);

  async function readPage(list: GetListParams, at?: string): Promise<ListPage<never>> {
    const { resource, pagination, filters, sorters, meta: given } = list;
    const { data, total, meta } = await read<never[]>(resource, given, (asked) => [
      ...listParameters([...(filters ?? []), { field: 'q', operator: 'eq', value: asked.q }], sorters),
      ...(at === undefined ? pagingOf(pagination, asked) : cursorPagingOf(at, pagination?.pageSize, asked)),
      ...readParameters(asked),
    ]);
    shown.compare(resource, data);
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
      const data = answers.flatMap((answer) => answer.data);
      shown.compare(resource, data);
      return { data };
    },

    async getOne({ resource, id, meta: given }) {
      readIds.add(resource, [id]);
      const answer = await read(pathOf(resource, id), given, readParameters);
      // Only a hook has a query key, and shows the record to somebody.
      if (given?.queryKey) shown.add(resource, id, answer.data);
      return answer;
    },

    async create({ resource, variables, meta }) {
      const created = await rowByRow.create(resource, variables, () => post(resource, variables, forWrite(meta)));
      return created ?? { data: {} as never };
    },

    async createMany({ resource, variables, meta }) {
      const rows = variables.filter((row) => !isBlankLine(row));
      return rows.length > 0 ? post<never[]>(`${resource}/batch`, rows, forWrite(meta)) : { data: [] };
    },

    async update({ resource, id, variables, meta: given }) {
      const meta = forWrite(given);
      const method = /^put$/i.test(meta.method ?? '') ? 'PUT' : 'PATCH';
      const save = (body: unknown, headers?: Record<string, string>): Promise<Answer> =>
        change(resource, pathOf(resource, id), meta, { method, body, headers });
      const values = variables as Values;
      const original = meta.original ?? (isSentBack(values) ? shown.get(resource, id) : undefined);
      const described = original && method === 'PATCH' && !meta.query?.mask && (await describe(resource, meta));
      if (!described) return save(values);
      const edit = { resource: described, id, values, original: original as Values, headers: meta.headers, send: save };
      return meta.original ? mergeOwnChanges(api, edit, meta.resolved) : sendOwnChanges(api, edit);
    },

    updateMany: ({ resource, ids, variables, meta }) =>
      change(resource, `${resource}/batch`, forWrite(meta), { method: 'PATCH', body: { ids, values: variables } }),

    async deleteOne({ resource, id, meta }) {
      await remove(resource, pathOf(resource, id), undefined, forWrite(meta));
      return { data: { id } as never };
    },

    deleteMany: ({ resource, ids, meta }) => remove(resource, `${resource}/batch`, { ids }, forWrite(meta)),

    async custom({ url, method, filters, sorters, payload, query, headers, meta }) {
      const asked = ownMeta(meta, pages, method !== 'get');
      const data = await send(url, asked, {
        method: method.toUpperCase(),
        body: method === 'get' || method === 'head' ? undefined : payload,
        headers: { ...asked.headers, ...headers },
        query: [...listParameters(filters, sorters), ...parametersOf(query ?? {})],
      });
      if (method !== 'get') shown.forget();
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

/** Whether values may be a form's. One plain value alone is a command, which holds whatever was shown before. */
function isSentBack(values: Values | undefined): boolean {
  const given = Object.values(values ?? {});
  return given.length > 1 || Array.isArray(given[0]);
}
